/* Design: encoder_velocity */
/* Derivative: order 1 from 25 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 1000 Hz. */
/* Delay: 12 samples (0.012 s). */
/* Make again: firdiff design --length 25 --degree 4 --deriv 1 --fs 1000 --weight jacobi:1:1 --format c-filter --name encoder_velocity -o encoder_velocity.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "encoder_velocity", "length": 25, "fs": 1000.0, "deriv": 1, "delay": 12.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": ["jacobi", 1.0, 1.0], "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "ce00ce14"} */
#ifndef FIRDIFF_ENCODER_VELOCITY_H
#define FIRDIFF_ENCODER_VELOCITY_H

#include <stdint.h>

#define ENCODER_VELOCITY_LENGTH 25
#define ENCODER_VELOCITY_FS 1000.0
#define ENCODER_VELOCITY_DELAY (12.0)
#define ENCODER_VELOCITY_SCALE 1.0

#ifndef ENCODER_VELOCITY_REAL
#define ENCODER_VELOCITY_REAL double /* or define it as float */
#endif

static const ENCODER_VELOCITY_REAL encoder_velocity_taps[25] = {
    -5.0612066956507364e+00, -7.9227325141215044e+00, -4.3044444007248970e+00,
    2.6485369674464154e+00, 1.0521389965667334e+01, 1.7556562116343578e+01,
    2.2580740183774978e+01, 2.4931820268918624e+01, 2.4385877904152203e+01,
    2.1084138148037169e+01, 1.5459945680082022e+01, 8.1657348955055404e+00,
    0.0000000000000000e+00, -8.1657348955055404e+00, -1.5459945680082022e+01,
    -2.1084138148037169e+01, -2.4385877904152203e+01, -2.4931820268918624e+01,
    -2.2580740183774978e+01, -1.7556562116343578e+01, -1.0521389965667334e+01,
    -2.6485369674464154e+00, 4.3044444007248970e+00, 7.9227325141215044e+00,
    5.0612066956507364e+00
};

typedef struct {
    ENCODER_VELOCITY_REAL history[ENCODER_VELOCITY_LENGTH];
    long newest; /* negative until the first sample */
} encoder_velocity_state;

static inline void encoder_velocity_init(encoder_velocity_state *state)
{
    long k;
    for (k = 0; k < ENCODER_VELOCITY_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline ENCODER_VELOCITY_REAL encoder_velocity_step(encoder_velocity_state *state, ENCODER_VELOCITY_REAL sample)
{
    ENCODER_VELOCITY_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < ENCODER_VELOCITY_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : ENCODER_VELOCITY_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < ENCODER_VELOCITY_LENGTH; k++) {
        sum += (ENCODER_VELOCITY_REAL)encoder_velocity_taps[k] * state->history[at];
        if (++at == ENCODER_VELOCITY_LENGTH) at = 0;
    }
    return sum;
}

#endif
