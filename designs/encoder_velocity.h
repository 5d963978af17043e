/* Design: encoder_velocity */
/* Derivative: order 1 from 25 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 1000 Hz. */
/* Delay: 12 samples (0.012 s). */
/* Period: the input wraps at 65536. It must move by less than half of that from one sample to the next. */
/* Make again: firdiff design --length 25 --degree 4 --deriv 1 --fs 1000 --weight jacobi:1:1 --format c-filter --period 65536 --name encoder_velocity -o encoder_velocity.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "encoder_velocity", "length": 25, "fs": 1000.0, "deriv": 1, "delay": 12.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": ["jacobi", 1.0, 1.0], "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "aa39a764"} */
#ifndef FIRDIFF_ENCODER_VELOCITY_H
#define FIRDIFF_ENCODER_VELOCITY_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define ENCODER_VELOCITY_REAL as float there. */
#ifndef ENCODER_VELOCITY_REAL
#define ENCODER_VELOCITY_REAL double
#endif

#define ENCODER_VELOCITY_LENGTH 25
#define ENCODER_VELOCITY_FS ((ENCODER_VELOCITY_REAL)1000.0)
#define ENCODER_VELOCITY_DELAY ((ENCODER_VELOCITY_REAL)12.0)
#define ENCODER_VELOCITY_SCALE ((ENCODER_VELOCITY_REAL)1.0)

static const ENCODER_VELOCITY_REAL encoder_velocity_taps[25] = {
    (ENCODER_VELOCITY_REAL)-5.0612066956507364e+00,
    (ENCODER_VELOCITY_REAL)-7.9227325141215044e+00,
    (ENCODER_VELOCITY_REAL)-4.3044444007248979e+00,
    (ENCODER_VELOCITY_REAL)2.6485369674464154e+00,
    (ENCODER_VELOCITY_REAL)1.0521389965667336e+01,
    (ENCODER_VELOCITY_REAL)1.7556562116343578e+01,
    (ENCODER_VELOCITY_REAL)2.2580740183774978e+01,
    (ENCODER_VELOCITY_REAL)2.4931820268918628e+01,
    (ENCODER_VELOCITY_REAL)2.4385877904152206e+01,
    (ENCODER_VELOCITY_REAL)2.1084138148037169e+01,
    (ENCODER_VELOCITY_REAL)1.5459945680082022e+01,
    (ENCODER_VELOCITY_REAL)8.1657348955055387e+00,
    (ENCODER_VELOCITY_REAL)0.0000000000000000e+00,
    (ENCODER_VELOCITY_REAL)-8.1657348955055387e+00,
    (ENCODER_VELOCITY_REAL)-1.5459945680082022e+01,
    (ENCODER_VELOCITY_REAL)-2.1084138148037169e+01,
    (ENCODER_VELOCITY_REAL)-2.4385877904152206e+01,
    (ENCODER_VELOCITY_REAL)-2.4931820268918628e+01,
    (ENCODER_VELOCITY_REAL)-2.2580740183774978e+01,
    (ENCODER_VELOCITY_REAL)-1.7556562116343578e+01,
    (ENCODER_VELOCITY_REAL)-1.0521389965667336e+01,
    (ENCODER_VELOCITY_REAL)-2.6485369674464154e+00,
    (ENCODER_VELOCITY_REAL)4.3044444007248979e+00,
    (ENCODER_VELOCITY_REAL)7.9227325141215044e+00, (ENCODER_VELOCITY_REAL)5.0612066956507364e+00
};

/* The running sum of the taps, which gives the same output from steps. */
static const ENCODER_VELOCITY_REAL encoder_velocity_weights[12] = {
    (ENCODER_VELOCITY_REAL)-5.0612066956507364e+00,
    (ENCODER_VELOCITY_REAL)-1.2983939209772242e+01,
    (ENCODER_VELOCITY_REAL)-1.7288383610497139e+01,
    (ENCODER_VELOCITY_REAL)-1.4639846643050724e+01,
    (ENCODER_VELOCITY_REAL)-4.1184566773833877e+00,
    (ENCODER_VELOCITY_REAL)1.3438105438960189e+01,
    (ENCODER_VELOCITY_REAL)3.6018845622735171e+01,
    (ENCODER_VELOCITY_REAL)6.0950665891653799e+01,
    (ENCODER_VELOCITY_REAL)8.5336543795806008e+01,
    (ENCODER_VELOCITY_REAL)1.0642068194384318e+02,
    (ENCODER_VELOCITY_REAL)1.2188062762392519e+02, (ENCODER_VELOCITY_REAL)1.3004636251943074e+02
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    ENCODER_VELOCITY_REAL history[48];
    ENCODER_VELOCITY_REAL last;
    long newest; /* negative until the first sample */
} encoder_velocity_state;

static inline void encoder_velocity_init(encoder_velocity_state *state)
{
    long k;
    (void)encoder_velocity_taps;
    for (k = 0; k < 48; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline ENCODER_VELOCITY_REAL encoder_velocity_step(encoder_velocity_state *state, ENCODER_VELOCITY_REAL sample)
{
    const ENCODER_VELOCITY_REAL *window;
    ENCODER_VELOCITY_REAL sum = 0;
    long k, at = state->newest;
    ENCODER_VELOCITY_REAL step = sample - (at < 0 ? sample : state->last);
    if (step >= (ENCODER_VELOCITY_REAL)32768.0) step -= (ENCODER_VELOCITY_REAL)65536.0;
    else if (step < -(ENCODER_VELOCITY_REAL)32768.0) step += (ENCODER_VELOCITY_REAL)65536.0;
    state->last = sample;
    at = (at > 0 ? at : 24) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 24] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 12; k++) {
        sum += encoder_velocity_weights[k] * (window[k] + window[23 - k]);
    }
    return sum;
}

#endif
