/* Design: audio_slope */
/* Derivative: order 1 from 11 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 48000 Hz. */
/* Delay: 5 samples (0.000104167 s). */
/* Make again: firdiff design --length 11 --degree 8 --deriv 1 --fs 48000 --format c-filter --name audio_slope -o audio_slope.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "audio_slope", "length": 11, "fs": 48000.0, "deriv": 1, "delay": 5.0, "degree": 8, "parameters": {"method": "kernel", "degree": 8, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "3bdcc36f"} */
#ifndef FIRDIFF_AUDIO_SLOPE_H
#define FIRDIFF_AUDIO_SLOPE_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define AUDIO_SLOPE_REAL as float there. */
#ifndef AUDIO_SLOPE_REAL
#define AUDIO_SLOPE_REAL double
#endif

#define AUDIO_SLOPE_LENGTH 11
#define AUDIO_SLOPE_FS ((AUDIO_SLOPE_REAL)48000.0)
#define AUDIO_SLOPE_DELAY ((AUDIO_SLOPE_REAL)5.0)
#define AUDIO_SLOPE_SCALE ((AUDIO_SLOPE_REAL)1.0)

static const AUDIO_SLOPE_REAL audio_slope_taps[11] = {
    (AUDIO_SLOPE_REAL)-4.3692777810424798e+02, (AUDIO_SLOPE_REAL)3.3239936534054150e+03,
    (AUDIO_SLOPE_REAL)-9.9684785802432871e+03, (AUDIO_SLOPE_REAL)1.1372533349003941e+04,
    (AUDIO_SLOPE_REAL)2.0049033319621562e+04, (AUDIO_SLOPE_REAL)0.0000000000000000e+00,
    (AUDIO_SLOPE_REAL)-2.0049033319621562e+04, (AUDIO_SLOPE_REAL)-1.1372533349003941e+04,
    (AUDIO_SLOPE_REAL)9.9684785802432871e+03, (AUDIO_SLOPE_REAL)-3.3239936534054150e+03,
    (AUDIO_SLOPE_REAL)4.3692777810424798e+02
};

/* The running sum of the taps, which gives the same output from steps. */
static const AUDIO_SLOPE_REAL audio_slope_weights[5] = {
    (AUDIO_SLOPE_REAL)-4.3692777810424798e+02, (AUDIO_SLOPE_REAL)2.8870658753011671e+03,
    (AUDIO_SLOPE_REAL)-7.0814127049421204e+03, (AUDIO_SLOPE_REAL)4.2911206440618207e+03,
    (AUDIO_SLOPE_REAL)2.4340153963683384e+04
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    AUDIO_SLOPE_REAL history[20];
    AUDIO_SLOPE_REAL last;
    long newest; /* negative until the first sample */
} audio_slope_state;

static inline void audio_slope_init(audio_slope_state *state)
{
    long k;
    (void)audio_slope_taps;
    for (k = 0; k < 20; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline AUDIO_SLOPE_REAL audio_slope_step(audio_slope_state *state, AUDIO_SLOPE_REAL sample)
{
    const AUDIO_SLOPE_REAL *window;
    AUDIO_SLOPE_REAL sum = 0;
    long k, at = state->newest;
    AUDIO_SLOPE_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 10) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 10] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 5; k++) {
        sum += audio_slope_weights[k] * (window[k] + window[9 - k]);
    }
    return sum;
}

#endif
