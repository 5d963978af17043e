/* Design: ecg_slope_50hz */
/* Derivative: order 1 from 15 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 500 Hz. */
/* Delay: 7 samples (0.014 s). */
/* Make again: firdiff design --length 15 --degree 4 --deriv 1 --fs 500 --nulls 50 --format c-filter --name ecg_slope_50hz -o ecg_slope_50hz.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "ecg_slope_50hz", "length": 15, "fs": 500.0, "deriv": 1, "delay": 7.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": [50.0]}, "scale": 1.0, "rounded": false, "checksum": "e2628829"} */
#ifndef FIRDIFF_ECG_SLOPE_50HZ_H
#define FIRDIFF_ECG_SLOPE_50HZ_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define ECG_SLOPE_50HZ_REAL as float there. */
#ifndef ECG_SLOPE_50HZ_REAL
#define ECG_SLOPE_50HZ_REAL double
#endif

#define ECG_SLOPE_50HZ_LENGTH 15
#define ECG_SLOPE_50HZ_FS ((ECG_SLOPE_50HZ_REAL)500.0)
#define ECG_SLOPE_50HZ_DELAY ((ECG_SLOPE_50HZ_REAL)7.0)
#define ECG_SLOPE_50HZ_SCALE ((ECG_SLOPE_50HZ_REAL)1.0)

static const ECG_SLOPE_50HZ_REAL ecg_slope_50hz_taps[15] = {
    (ECG_SLOPE_50HZ_REAL)-6.2624731023868726e+01, (ECG_SLOPE_50HZ_REAL)5.0414674127792679e+01,
    (ECG_SLOPE_50HZ_REAL)6.9636357534458014e+01, (ECG_SLOPE_50HZ_REAL)3.6670529588136937e+01,
    (ECG_SLOPE_50HZ_REAL)-6.8525993191605599e+00, (ECG_SLOPE_50HZ_REAL)-3.1217373096649432e+01,
    (ECG_SLOPE_50HZ_REAL)-2.5986289473732374e+01, (ECG_SLOPE_50HZ_REAL)0.0000000000000000e+00,
    (ECG_SLOPE_50HZ_REAL)2.5986289473732374e+01, (ECG_SLOPE_50HZ_REAL)3.1217373096649432e+01,
    (ECG_SLOPE_50HZ_REAL)6.8525993191605599e+00, (ECG_SLOPE_50HZ_REAL)-3.6670529588136937e+01,
    (ECG_SLOPE_50HZ_REAL)-6.9636357534458014e+01, (ECG_SLOPE_50HZ_REAL)-5.0414674127792679e+01,
    (ECG_SLOPE_50HZ_REAL)6.2624731023868726e+01
};

/* The running sum of the taps, which gives the same output from steps. */
static const ECG_SLOPE_50HZ_REAL ecg_slope_50hz_weights[7] = {
    (ECG_SLOPE_50HZ_REAL)-6.2624731023868726e+01, (ECG_SLOPE_50HZ_REAL)-1.2210056896076047e+01,
    (ECG_SLOPE_50HZ_REAL)5.7426300638381967e+01, (ECG_SLOPE_50HZ_REAL)9.4096830226518904e+01,
    (ECG_SLOPE_50HZ_REAL)8.7244230907358343e+01, (ECG_SLOPE_50HZ_REAL)5.6026857810708911e+01,
    (ECG_SLOPE_50HZ_REAL)3.0040568336976538e+01
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    ECG_SLOPE_50HZ_REAL history[28];
    ECG_SLOPE_50HZ_REAL last;
    long newest; /* negative until the first sample */
} ecg_slope_50hz_state;

static inline void ecg_slope_50hz_init(ecg_slope_50hz_state *state)
{
    long k;
    (void)ecg_slope_50hz_taps;
    for (k = 0; k < 28; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline ECG_SLOPE_50HZ_REAL ecg_slope_50hz_step(ecg_slope_50hz_state *state, ECG_SLOPE_50HZ_REAL sample)
{
    const ECG_SLOPE_50HZ_REAL *window;
    ECG_SLOPE_50HZ_REAL sum = 0;
    long k, at = state->newest;
    ECG_SLOPE_50HZ_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 14) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 14] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 7; k++) {
        sum += ecg_slope_50hz_weights[k] * (window[k] + window[13 - k]);
    }
    return sum;
}

#endif
