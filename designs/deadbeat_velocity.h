/* Design: deadbeat_velocity */
/* Derivative: order 1 from 21 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second. */
/* Sample rate: 1000 Hz. */
/* Delay: 0 samples (0 s). */
/* Make again: firdiff design --length 21 --degree 2 --deriv 1 --fs 1000 --delay 0 --format c-filter --name deadbeat_velocity -o deadbeat_velocity.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "deadbeat_velocity", "length": 21, "fs": 1000.0, "deriv": 1, "delay": 0.0, "degree": 2, "parameters": {"method": "kernel", "degree": 2, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "0001d9ff"} */
#ifndef FIRDIFF_DEADBEAT_VELOCITY_H
#define FIRDIFF_DEADBEAT_VELOCITY_H

#include <stdint.h>

#define DEADBEAT_VELOCITY_LENGTH 21
#define DEADBEAT_VELOCITY_FS 1000.0
#define DEADBEAT_VELOCITY_DELAY (0.0)
#define DEADBEAT_VELOCITY_SCALE 1.0

#ifndef DEADBEAT_VELOCITY_REAL
#define DEADBEAT_VELOCITY_REAL double /* or define it as float */
#endif

static const DEADBEAT_VELOCITY_REAL deadbeat_velocity_taps[21] = {
    6.9452286843591182e+01, 5.1214003387916435e+01, 3.4758833843502018e+01,
    2.0086778210348012e+01, 7.1978364884543318e+00, -3.9079913221789626e+00,
    -1.3230705221551899e+01, -2.0770305209664478e+01, -2.6526791286516680e+01,
    -3.0500163452108531e+01, -3.2690421706439999e+01, -3.3097566049511123e+01,
    -3.1721596481321868e+01, -2.8562513001872261e+01, -2.3620315611162290e+01,
    -1.6895004309191940e+01, -8.3865790959612507e+00, 1.9049600285298249e+00,
    1.3979613064281240e+01, 2.7837380011293053e+01, 4.3478260869565197e+01
};

typedef struct {
    DEADBEAT_VELOCITY_REAL history[DEADBEAT_VELOCITY_LENGTH];
    long newest; /* negative until the first sample */
} deadbeat_velocity_state;

static inline void deadbeat_velocity_init(deadbeat_velocity_state *state)
{
    long k;
    for (k = 0; k < DEADBEAT_VELOCITY_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline DEADBEAT_VELOCITY_REAL deadbeat_velocity_step(deadbeat_velocity_state *state, DEADBEAT_VELOCITY_REAL sample)
{
    DEADBEAT_VELOCITY_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < DEADBEAT_VELOCITY_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : DEADBEAT_VELOCITY_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < DEADBEAT_VELOCITY_LENGTH; k++) {
        sum += (DEADBEAT_VELOCITY_REAL)deadbeat_velocity_taps[k] * state->history[at];
        if (++at == DEADBEAT_VELOCITY_LENGTH) at = 0;
    }
    return sum;
}

#endif
