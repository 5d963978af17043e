/* Design: pid_derivative */
/* Derivative: order 1 from 15 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 1000 Hz. */
/* Delay: 3 samples (0.003 s). */
/* Make again: firdiff design --length 15 --degree 2 --deriv 1 --fs 1000 --delay 3 --format c-filter --name pid_derivative -o pid_derivative.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "pid_derivative", "length": 15, "fs": 1000.0, "deriv": 1, "delay": 3.0, "degree": 2, "parameters": {"method": "kernel", "degree": 2, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "124b45da"} */
#ifndef FIRDIFF_PID_DERIVATIVE_H
#define FIRDIFF_PID_DERIVATIVE_H

#include <stdint.h>

#define PID_DERIVATIVE_LENGTH 15
#define PID_DERIVATIVE_FS 1000.0
#define PID_DERIVATIVE_DELAY (3.0)
#define PID_DERIVATIVE_SCALE 1.0

#ifndef PID_DERIVATIVE_REAL
#define PID_DERIVATIVE_REAL double /* or define it as float */
#endif

static const PID_DERIVATIVE_REAL pid_derivative_taps[15] = {
    8.3823529411764682e+01, 5.5042016806722692e+01, 3.0138978668390436e+01,
    9.1144149967679358e+00, -8.0316742081447945e+00, -2.1299288946347762e+01,
    -3.0688429217840977e+01, -3.6199095022624434e+01, -3.7831286360698115e+01,
    -3.5585003232062057e+01, -2.9460245636716230e+01, -1.9457013574660625e+01,
    -5.5753070458952791e+00, 1.2184873949579833e+01, 3.3823529411764696e+01
};

typedef struct {
    PID_DERIVATIVE_REAL history[PID_DERIVATIVE_LENGTH];
    long newest; /* negative until the first sample */
} pid_derivative_state;

static inline void pid_derivative_init(pid_derivative_state *state)
{
    long k;
    for (k = 0; k < PID_DERIVATIVE_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline PID_DERIVATIVE_REAL pid_derivative_step(pid_derivative_state *state, PID_DERIVATIVE_REAL sample)
{
    PID_DERIVATIVE_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < PID_DERIVATIVE_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : PID_DERIVATIVE_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < PID_DERIVATIVE_LENGTH; k++) {
        sum += (PID_DERIVATIVE_REAL)pid_derivative_taps[k] * state->history[at];
        if (++at == PID_DERIVATIVE_LENGTH) at = 0;
    }
    return sum;
}

#endif
