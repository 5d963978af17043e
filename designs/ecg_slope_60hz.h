/* Design: ecg_slope_60hz */
/* Derivative: order 1 from 15 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 500 Hz. */
/* Delay: 7 samples (0.014 s). */
/* Make again: firdiff design --length 15 --degree 4 --deriv 1 --fs 500 --nulls 60 --format c-filter --name ecg_slope_60hz -o ecg_slope_60hz.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "ecg_slope_60hz", "length": 15, "fs": 500.0, "deriv": 1, "delay": 7.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": [60.0]}, "scale": 1.0, "rounded": false, "checksum": "e704ae49"} */
#ifndef FIRDIFF_ECG_SLOPE_60HZ_H
#define FIRDIFF_ECG_SLOPE_60HZ_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define ECG_SLOPE_60HZ_REAL as float there. */
#ifndef ECG_SLOPE_60HZ_REAL
#define ECG_SLOPE_60HZ_REAL double
#endif

#define ECG_SLOPE_60HZ_LENGTH 15
#define ECG_SLOPE_60HZ_FS ((ECG_SLOPE_60HZ_REAL)500.0)
#define ECG_SLOPE_60HZ_DELAY ((ECG_SLOPE_60HZ_REAL)7.0)
#define ECG_SLOPE_60HZ_SCALE ((ECG_SLOPE_60HZ_REAL)1.0)

static const ECG_SLOPE_60HZ_REAL ecg_slope_60hz_taps[15] = {
    (ECG_SLOPE_60HZ_REAL)-3.4186058446904092e+01, (ECG_SLOPE_60HZ_REAL)2.0129187144420793e+01,
    (ECG_SLOPE_60HZ_REAL)3.9124062233095721e+01, (ECG_SLOPE_60HZ_REAL)3.2472336702688189e+01,
    (ECG_SLOPE_60HZ_REAL)1.5076027531663421e+01, (ECG_SLOPE_60HZ_REAL)7.2233448978488723e-01,
    (ECG_SLOPE_60HZ_REAL)-3.6551232889875696e+00, (ECG_SLOPE_60HZ_REAL)0.0000000000000000e+00,
    (ECG_SLOPE_60HZ_REAL)3.6551232889875696e+00, (ECG_SLOPE_60HZ_REAL)-7.2233448978488723e-01,
    (ECG_SLOPE_60HZ_REAL)-1.5076027531663421e+01, (ECG_SLOPE_60HZ_REAL)-3.2472336702688189e+01,
    (ECG_SLOPE_60HZ_REAL)-3.9124062233095721e+01, (ECG_SLOPE_60HZ_REAL)-2.0129187144420793e+01,
    (ECG_SLOPE_60HZ_REAL)3.4186058446904092e+01
};

/* The running sum of the taps, which gives the same output from steps. */
static const ECG_SLOPE_60HZ_REAL ecg_slope_60hz_weights[7] = {
    (ECG_SLOPE_60HZ_REAL)-3.4186058446904092e+01, (ECG_SLOPE_60HZ_REAL)-1.4056871302483298e+01,
    (ECG_SLOPE_60HZ_REAL)2.5067190930612423e+01, (ECG_SLOPE_60HZ_REAL)5.7539527633300608e+01,
    (ECG_SLOPE_60HZ_REAL)7.2615555164964036e+01, (ECG_SLOPE_60HZ_REAL)7.3337889654748921e+01,
    (ECG_SLOPE_60HZ_REAL)6.9682766365761353e+01
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    ECG_SLOPE_60HZ_REAL history[28];
    ECG_SLOPE_60HZ_REAL last;
    long newest; /* negative until the first sample */
} ecg_slope_60hz_state;

static inline void ecg_slope_60hz_init(ecg_slope_60hz_state *state)
{
    long k;
    (void)ecg_slope_60hz_taps;
    for (k = 0; k < 28; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline ECG_SLOPE_60HZ_REAL ecg_slope_60hz_step(ecg_slope_60hz_state *state, ECG_SLOPE_60HZ_REAL sample)
{
    const ECG_SLOPE_60HZ_REAL *window;
    ECG_SLOPE_60HZ_REAL sum = 0;
    long k, at = state->newest;
    ECG_SLOPE_60HZ_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 14) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 14] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 7; k++) {
        sum += ecg_slope_60hz_weights[k] * (window[k] + window[13 - k]);
    }
    return sum;
}

#endif
