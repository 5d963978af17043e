/* Design: ecg_slope_50hz */
/* Derivative: order 1 from 15 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 500 Hz. */
/* Delay: 7 samples (0.014 s). */
/* Make again: firdiff design --length 15 --degree 4 --deriv 1 --fs 500 --nulls 50 --format c-filter --name ecg_slope_50hz -o ecg_slope_50hz.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "ecg_slope_50hz", "length": 15, "fs": 500.0, "deriv": 1, "delay": 7.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": [50.0]}, "scale": 1.0, "rounded": false, "checksum": "349c8c47"} */
#ifndef FIRDIFF_ECG_SLOPE_50HZ_H
#define FIRDIFF_ECG_SLOPE_50HZ_H

#include <stdint.h>

#define ECG_SLOPE_50HZ_LENGTH 15
#define ECG_SLOPE_50HZ_FS 500.0
#define ECG_SLOPE_50HZ_DELAY (7.0)
#define ECG_SLOPE_50HZ_SCALE 1.0

#ifndef ECG_SLOPE_50HZ_REAL
#define ECG_SLOPE_50HZ_REAL double /* or define it as float */
#endif

static const ECG_SLOPE_50HZ_REAL ecg_slope_50hz_taps[15] = {
    -6.2624731023868705e+01, 5.0414674127792665e+01, 6.9636357534458014e+01,
    3.6670529588136937e+01, -6.8525993191605616e+00, -3.1217373096649425e+01,
    -2.5986289473732366e+01, 0.0000000000000000e+00, 2.5986289473732366e+01,
    3.1217373096649425e+01, 6.8525993191605616e+00, -3.6670529588136937e+01,
    -6.9636357534458014e+01, -5.0414674127792665e+01, 6.2624731023868705e+01
};

typedef struct {
    ECG_SLOPE_50HZ_REAL history[ECG_SLOPE_50HZ_LENGTH];
    long newest; /* negative until the first sample */
} ecg_slope_50hz_state;

static inline void ecg_slope_50hz_init(ecg_slope_50hz_state *state)
{
    long k;
    for (k = 0; k < ECG_SLOPE_50HZ_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline ECG_SLOPE_50HZ_REAL ecg_slope_50hz_step(ecg_slope_50hz_state *state, ECG_SLOPE_50HZ_REAL sample)
{
    ECG_SLOPE_50HZ_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < ECG_SLOPE_50HZ_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : ECG_SLOPE_50HZ_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < ECG_SLOPE_50HZ_LENGTH; k++) {
        sum += (ECG_SLOPE_50HZ_REAL)ecg_slope_50hz_taps[k] * state->history[at];
        if (++at == ECG_SLOPE_50HZ_LENGTH) at = 0;
    }
    return sum;
}

#endif
