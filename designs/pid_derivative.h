/* Design: pid_derivative */
/* Derivative: order 1 from 15 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 1000 Hz. */
/* Delay: 3 samples (0.003 s). */
/* Make again: firdiff design --length 15 --degree 2 --deriv 1 --fs 1000 --delay 3 --format c-filter --name pid_derivative -o pid_derivative.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "pid_derivative", "length": 15, "fs": 1000.0, "deriv": 1, "delay": 3.0, "degree": 2, "parameters": {"method": "kernel", "degree": 2, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "02870553"} */
#ifndef FIRDIFF_PID_DERIVATIVE_H
#define FIRDIFF_PID_DERIVATIVE_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define PID_DERIVATIVE_REAL as float there. */
#ifndef PID_DERIVATIVE_REAL
#define PID_DERIVATIVE_REAL double
#endif

#define PID_DERIVATIVE_LENGTH 15
#define PID_DERIVATIVE_FS ((PID_DERIVATIVE_REAL)1000.0)
#define PID_DERIVATIVE_DELAY ((PID_DERIVATIVE_REAL)3.0)
#define PID_DERIVATIVE_SCALE ((PID_DERIVATIVE_REAL)1.0)

static const PID_DERIVATIVE_REAL pid_derivative_taps[15] = {
    (PID_DERIVATIVE_REAL)8.3823529411764696e+01, (PID_DERIVATIVE_REAL)5.5042016806722700e+01,
    (PID_DERIVATIVE_REAL)3.0138978668390440e+01, (PID_DERIVATIVE_REAL)9.1144149967679358e+00,
    (PID_DERIVATIVE_REAL)-8.0316742081447963e+00, (PID_DERIVATIVE_REAL)-2.1299288946347769e+01,
    (PID_DERIVATIVE_REAL)-3.0688429217840984e+01, (PID_DERIVATIVE_REAL)-3.6199095022624434e+01,
    (PID_DERIVATIVE_REAL)-3.7831286360698115e+01, (PID_DERIVATIVE_REAL)-3.5585003232062057e+01,
    (PID_DERIVATIVE_REAL)-2.9460245636716230e+01, (PID_DERIVATIVE_REAL)-1.9457013574660628e+01,
    (PID_DERIVATIVE_REAL)-5.5753070458952809e+00, (PID_DERIVATIVE_REAL)1.2184873949579831e+01,
    (PID_DERIVATIVE_REAL)3.3823529411764703e+01
};

/* The running sum of the taps, which gives the same output from steps. */
static const PID_DERIVATIVE_REAL pid_derivative_weights[14] = {
    (PID_DERIVATIVE_REAL)8.3823529411764696e+01, (PID_DERIVATIVE_REAL)1.3886554621848740e+02,
    (PID_DERIVATIVE_REAL)1.6900452488687785e+02, (PID_DERIVATIVE_REAL)1.7811893988364577e+02,
    (PID_DERIVATIVE_REAL)1.7008726567550099e+02, (PID_DERIVATIVE_REAL)1.4878797672915320e+02,
    (PID_DERIVATIVE_REAL)1.1809954751131222e+02, (PID_DERIVATIVE_REAL)8.1900452488687790e+01,
    (PID_DERIVATIVE_REAL)4.4069166127989675e+01, (PID_DERIVATIVE_REAL)8.4841628959276161e+00,
    (PID_DERIVATIVE_REAL)-2.0976082740788613e+01, (PID_DERIVATIVE_REAL)-4.0433096315449241e+01,
    (PID_DERIVATIVE_REAL)-4.6008403361344520e+01, (PID_DERIVATIVE_REAL)-3.3823529411764696e+01
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    PID_DERIVATIVE_REAL history[28];
    PID_DERIVATIVE_REAL last;
    long newest; /* negative until the first sample */
} pid_derivative_state;

static inline void pid_derivative_init(pid_derivative_state *state)
{
    long k;
    (void)pid_derivative_taps;
    for (k = 0; k < 28; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline PID_DERIVATIVE_REAL pid_derivative_step(pid_derivative_state *state, PID_DERIVATIVE_REAL sample)
{
    const PID_DERIVATIVE_REAL *window;
    PID_DERIVATIVE_REAL sum = 0;
    long k, at = state->newest;
    PID_DERIVATIVE_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 14) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 14] = step;
    window = state->history + at;
    for (k = 0; k < 14; k++) sum += pid_derivative_weights[k] * window[k];
    return sum;
}

#endif
