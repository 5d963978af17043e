/* Design: imu_jerk */
/* Derivative: order 1 from 11 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 100 Hz. */
/* Delay: 5 samples (0.05 s). */
/* Make again: firdiff design --length 11 --degree 4 --deriv 1 --fs 100 --format c-filter --name imu_jerk -o imu_jerk.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "imu_jerk", "length": 11, "fs": 100.0, "deriv": 1, "delay": 5.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "92c739e8"} */
#ifndef FIRDIFF_IMU_JERK_H
#define FIRDIFF_IMU_JERK_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define IMU_JERK_REAL as float there. */
#ifndef IMU_JERK_REAL
#define IMU_JERK_REAL double
#endif

#define IMU_JERK_LENGTH 11
#define IMU_JERK_FS ((IMU_JERK_REAL)100.0)
#define IMU_JERK_DELAY ((IMU_JERK_REAL)5.0)
#define IMU_JERK_SCALE ((IMU_JERK_REAL)1.0)

static const IMU_JERK_REAL imu_jerk_taps[11] = {
    (IMU_JERK_REAL)-5.8275058275058296e+00, (IMU_JERK_REAL)5.7109557109557123e+00,
    (IMU_JERK_REAL)1.0334110334110337e+01, (IMU_JERK_REAL)9.7707847707847701e+00,
    (IMU_JERK_REAL)5.7498057498057493e+00, (IMU_JERK_REAL)0.0000000000000000e+00,
    (IMU_JERK_REAL)-5.7498057498057493e+00, (IMU_JERK_REAL)-9.7707847707847701e+00,
    (IMU_JERK_REAL)-1.0334110334110337e+01, (IMU_JERK_REAL)-5.7109557109557123e+00,
    (IMU_JERK_REAL)5.8275058275058296e+00
};

/* The running sum of the taps, which gives the same output from steps. */
static const IMU_JERK_REAL imu_jerk_weights[5] = {
    (IMU_JERK_REAL)-5.8275058275058296e+00, (IMU_JERK_REAL)-1.1655011655011727e-01,
    (IMU_JERK_REAL)1.0217560217560219e+01, (IMU_JERK_REAL)1.9988344988344991e+01,
    (IMU_JERK_REAL)2.5738150738150740e+01
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    IMU_JERK_REAL history[20];
    IMU_JERK_REAL last;
    long newest; /* negative until the first sample */
} imu_jerk_state;

static inline void imu_jerk_init(imu_jerk_state *state)
{
    long k;
    (void)imu_jerk_taps;
    for (k = 0; k < 20; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline IMU_JERK_REAL imu_jerk_step(imu_jerk_state *state, IMU_JERK_REAL sample)
{
    const IMU_JERK_REAL *window;
    IMU_JERK_REAL sum = 0;
    long k, at = state->newest;
    IMU_JERK_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 10) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 10] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 5; k++) {
        sum += imu_jerk_weights[k] * (window[k] + window[9 - k]);
    }
    return sum;
}

#endif
