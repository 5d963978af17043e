/* Design: imu_jerk */
/* Derivative: order 1 from 11 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 100 Hz. */
/* Delay: 5 samples (0.05 s). */
/* Make again: firdiff design --length 11 --degree 4 --deriv 1 --fs 100 --format c-filter --name imu_jerk -o imu_jerk.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "imu_jerk", "length": 11, "fs": 100.0, "deriv": 1, "delay": 5.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "5847473c"} */
#ifndef FIRDIFF_IMU_JERK_H
#define FIRDIFF_IMU_JERK_H

#include <stdint.h>

#define IMU_JERK_LENGTH 11
#define IMU_JERK_FS 100.0
#define IMU_JERK_DELAY (5.0)
#define IMU_JERK_SCALE 1.0

#ifndef IMU_JERK_REAL
#define IMU_JERK_REAL double /* or define it as float */
#endif

static const IMU_JERK_REAL imu_jerk_taps[11] = {
    -5.8275058275058269e+00, 5.7109557109557123e+00, 1.0334110334110335e+01,
    9.7707847707847684e+00, 5.7498057498057493e+00, 0.0000000000000000e+00,
    -5.7498057498057493e+00, -9.7707847707847684e+00, -1.0334110334110335e+01,
    -5.7109557109557123e+00, 5.8275058275058269e+00
};

typedef struct {
    IMU_JERK_REAL history[IMU_JERK_LENGTH];
    long newest; /* negative until the first sample */
} imu_jerk_state;

static inline void imu_jerk_init(imu_jerk_state *state)
{
    long k;
    for (k = 0; k < IMU_JERK_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline IMU_JERK_REAL imu_jerk_step(imu_jerk_state *state, IMU_JERK_REAL sample)
{
    IMU_JERK_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < IMU_JERK_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : IMU_JERK_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < IMU_JERK_LENGTH; k++) {
        sum += (IMU_JERK_REAL)imu_jerk_taps[k] * state->history[at];
        if (++at == IMU_JERK_LENGTH) at = 0;
    }
    return sum;
}

#endif
