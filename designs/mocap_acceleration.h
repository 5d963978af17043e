/* Design: mocap_acceleration */
/* Derivative: order 2 from 21 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second^2. */
/* Sample rate: 120 Hz. */
/* Delay: 10 samples (0.0833333 s). */
/* Make again: firdiff design --length 21 --degree 4 --deriv 2 --fs 120 --weight hann --format c-filter --name mocap_acceleration -o mocap_acceleration.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "mocap_acceleration", "length": 21, "fs": 120.0, "deriv": 2, "delay": 10.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": "hann", "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "70daa317"} */
#ifndef FIRDIFF_MOCAP_ACCELERATION_H
#define FIRDIFF_MOCAP_ACCELERATION_H

#include <stdint.h>

#define MOCAP_ACCELERATION_LENGTH 21
#define MOCAP_ACCELERATION_FS 120.0
#define MOCAP_ACCELERATION_DELAY (10.0)
#define MOCAP_ACCELERATION_SCALE 1.0

#ifndef MOCAP_ACCELERATION_REAL
#define MOCAP_ACCELERATION_REAL double /* or define it as float */
#endif

static const MOCAP_ACCELERATION_REAL mocap_acceleration_taps[21] = {
    -1.9919147966952700e+01, -7.4305175096400262e+01, -3.1813467381051190e+01,
    1.0388309653302758e+02, 2.4625390193963443e+02, 3.0357138569496112e+02,
    2.2963756811593740e+02, 4.1652980780014694e+01, -1.9156849105660427e+02,
    -3.8080490307696715e+02, -4.5317549697119921e+02, -3.8080490307696715e+02,
    -1.9156849105660427e+02, 4.1652980780014694e+01, 2.2963756811593740e+02,
    3.0357138569496112e+02, 2.4625390193963443e+02, 1.0388309653302758e+02,
    -3.1813467381051190e+01, -7.4305175096400262e+01, -1.9919147966952700e+01
};

typedef struct {
    MOCAP_ACCELERATION_REAL history[MOCAP_ACCELERATION_LENGTH];
    long newest; /* negative until the first sample */
} mocap_acceleration_state;

static inline void mocap_acceleration_init(mocap_acceleration_state *state)
{
    long k;
    for (k = 0; k < MOCAP_ACCELERATION_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline MOCAP_ACCELERATION_REAL mocap_acceleration_step(mocap_acceleration_state *state, MOCAP_ACCELERATION_REAL sample)
{
    MOCAP_ACCELERATION_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < MOCAP_ACCELERATION_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : MOCAP_ACCELERATION_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < MOCAP_ACCELERATION_LENGTH; k++) {
        sum += (MOCAP_ACCELERATION_REAL)mocap_acceleration_taps[k] * state->history[at];
        if (++at == MOCAP_ACCELERATION_LENGTH) at = 0;
    }
    return sum;
}

#endif
