/* Design: mocap_acceleration */
/* Derivative: order 2 from 21 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second^2. */
/* Sample rate: 120 Hz. */
/* Delay: 10 samples (0.0833333 s). */
/* Make again: firdiff design --length 21 --degree 4 --deriv 2 --fs 120 --weight hann --format c-filter --name mocap_acceleration -o mocap_acceleration.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "mocap_acceleration", "length": 21, "fs": 120.0, "deriv": 2, "delay": 10.0, "degree": 4, "parameters": {"method": "kernel", "degree": 4, "weight": "hann", "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "455a7582"} */
#ifndef FIRDIFF_MOCAP_ACCELERATION_H
#define FIRDIFF_MOCAP_ACCELERATION_H

#include <stdint.h>

/* On a Cortex-M4F, double takes over 11 times the instructions of float. Define MOCAP_ACCELERATION_REAL as float there. */
#ifndef MOCAP_ACCELERATION_REAL
#define MOCAP_ACCELERATION_REAL double
#endif

#define MOCAP_ACCELERATION_LENGTH 21
#define MOCAP_ACCELERATION_FS ((MOCAP_ACCELERATION_REAL)120.0)
#define MOCAP_ACCELERATION_DELAY ((MOCAP_ACCELERATION_REAL)10.0)
#define MOCAP_ACCELERATION_SCALE ((MOCAP_ACCELERATION_REAL)1.0)

static const MOCAP_ACCELERATION_REAL mocap_acceleration_taps[21] = {
    (MOCAP_ACCELERATION_REAL)-1.9919147966952696e+01,
    (MOCAP_ACCELERATION_REAL)-7.4305175096400276e+01,
    (MOCAP_ACCELERATION_REAL)-3.1813467381051140e+01,
    (MOCAP_ACCELERATION_REAL)1.0388309653302760e+02,
    (MOCAP_ACCELERATION_REAL)2.4625390193963443e+02,
    (MOCAP_ACCELERATION_REAL)3.0357138569496112e+02,
    (MOCAP_ACCELERATION_REAL)2.2963756811593740e+02,
    (MOCAP_ACCELERATION_REAL)4.1652980780014673e+01,
    (MOCAP_ACCELERATION_REAL)-1.9156849105660433e+02,
    (MOCAP_ACCELERATION_REAL)-3.8080490307696721e+02,
    (MOCAP_ACCELERATION_REAL)-4.5317549697119910e+02,
    (MOCAP_ACCELERATION_REAL)-3.8080490307696721e+02,
    (MOCAP_ACCELERATION_REAL)-1.9156849105660433e+02,
    (MOCAP_ACCELERATION_REAL)4.1652980780014673e+01,
    (MOCAP_ACCELERATION_REAL)2.2963756811593740e+02,
    (MOCAP_ACCELERATION_REAL)3.0357138569496112e+02,
    (MOCAP_ACCELERATION_REAL)2.4625390193963443e+02,
    (MOCAP_ACCELERATION_REAL)1.0388309653302760e+02,
    (MOCAP_ACCELERATION_REAL)-3.1813467381051140e+01,
    (MOCAP_ACCELERATION_REAL)-7.4305175096400276e+01,
    (MOCAP_ACCELERATION_REAL)-1.9919147966952696e+01
};

/* The running sum of the taps, which gives the same output from steps. */
static const MOCAP_ACCELERATION_REAL mocap_acceleration_weights[10] = {
    (MOCAP_ACCELERATION_REAL)-1.9919147966952721e+01,
    (MOCAP_ACCELERATION_REAL)-9.4224323063352998e+01,
    (MOCAP_ACCELERATION_REAL)-1.2603779044440414e+02,
    (MOCAP_ACCELERATION_REAL)-2.2154693911376540e+01,
    (MOCAP_ACCELERATION_REAL)2.2409920802825789e+02,
    (MOCAP_ACCELERATION_REAL)5.2767059372321899e+02,
    (MOCAP_ACCELERATION_REAL)7.5730816183915636e+02,
    (MOCAP_ACCELERATION_REAL)7.9896114261917114e+02,
    (MOCAP_ACCELERATION_REAL)6.0739265156256670e+02,
    (MOCAP_ACCELERATION_REAL)2.2658774848559955e+02
};

typedef struct {
    /* The latest steps of the input, twice over, so that a window never meets the end. */
    MOCAP_ACCELERATION_REAL history[40];
    MOCAP_ACCELERATION_REAL last;
    long newest; /* negative until the first sample */
} mocap_acceleration_state;

static inline void mocap_acceleration_init(mocap_acceleration_state *state)
{
    long k;
    (void)mocap_acceleration_taps;
    for (k = 0; k < 40; k++) state->history[k] = 0;
    state->last = 0;
    state->newest = -1;
}

/* The input counts as having rested at its first sample, so an offset makes no start-up spike. */
static inline MOCAP_ACCELERATION_REAL mocap_acceleration_step(mocap_acceleration_state *state, MOCAP_ACCELERATION_REAL sample)
{
    const MOCAP_ACCELERATION_REAL *window;
    MOCAP_ACCELERATION_REAL sum = 0;
    long k, at = state->newest;
    MOCAP_ACCELERATION_REAL step = sample - (at < 0 ? sample : state->last);
    state->last = sample;
    at = (at > 0 ? at : 20) - 1;
    state->newest = at;
    state->history[at] = state->history[at + 20] = step;
    window = state->history + at;
    /* Mirrored samples share a weight. */
    for (k = 0; k < 10; k++) {
        sum += mocap_acceleration_weights[k] * (window[k] - window[19 - k]);
    }
    return sum;
}

#endif
