/* Design: audio_slope */
/* Derivative: order 1 from 11 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 48000 Hz. */
/* Delay: 5 samples (0.000104167 s). */
/* Make again: firdiff design --length 11 --degree 8 --deriv 1 --fs 48000 --format c-filter --name audio_slope -o audio_slope.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "audio_slope", "length": 11, "fs": 48000.0, "deriv": 1, "delay": 5.0, "degree": 8, "parameters": {"method": "kernel", "degree": 8, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "5e91e71f"} */
#ifndef FIRDIFF_AUDIO_SLOPE_H
#define FIRDIFF_AUDIO_SLOPE_H

#include <stdint.h>

#define AUDIO_SLOPE_LENGTH 11
#define AUDIO_SLOPE_FS 48000.0
#define AUDIO_SLOPE_DELAY (5.0)
#define AUDIO_SLOPE_SCALE 1.0

#ifndef AUDIO_SLOPE_REAL
#define AUDIO_SLOPE_REAL double /* or define it as float */
#endif

static const AUDIO_SLOPE_REAL audio_slope_taps[11] = {
    -4.3692777810424730e+02, 3.3239936534054173e+03, -9.9684785802432889e+03,
    1.1372533349003939e+04, 2.0049033319621558e+04, 0.0000000000000000e+00,
    -2.0049033319621558e+04, -1.1372533349003939e+04, 9.9684785802432889e+03,
    -3.3239936534054173e+03, 4.3692777810424730e+02
};

typedef struct {
    AUDIO_SLOPE_REAL history[AUDIO_SLOPE_LENGTH];
    long newest; /* negative until the first sample */
} audio_slope_state;

static inline void audio_slope_init(audio_slope_state *state)
{
    long k;
    for (k = 0; k < AUDIO_SLOPE_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline AUDIO_SLOPE_REAL audio_slope_step(audio_slope_state *state, AUDIO_SLOPE_REAL sample)
{
    AUDIO_SLOPE_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < AUDIO_SLOPE_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : AUDIO_SLOPE_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < AUDIO_SLOPE_LENGTH; k++) {
        sum += (AUDIO_SLOPE_REAL)audio_slope_taps[k] * state->history[at];
        if (++at == AUDIO_SLOPE_LENGTH) at = 0;
    }
    return sum;
}

#endif
