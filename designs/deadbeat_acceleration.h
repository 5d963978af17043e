/* Design: deadbeat_acceleration */
/* Derivative: order 2 from 41 taps. */
/* Tap order: convolution order. The first tap multiplies the newest sample. */
/* Scale: multiply the output by 1.0 to get input units per second^2. */
/* Sample rate: 1000 Hz. */
/* Delay: 0 samples (0 s). */
/* Make again: firdiff design --length 41 --degree 2 --deriv 2 --fs 1000 --delay 0 --format c-filter --name deadbeat_acceleration -o deadbeat_acceleration.h */
/* firdiff-record {"format": "firdiff", "version": 1, "name": "deadbeat_acceleration", "length": 41, "fs": 1000.0, "deriv": 2, "delay": 0.0, "degree": 2, "parameters": {"method": "kernel", "degree": 2, "weight": null, "rule": "midpoint", "correction": "exact", "nulls": []}, "scale": 1.0, "rounded": false, "checksum": "4ad662c6"} */
#ifndef FIRDIFF_DEADBEAT_ACCELERATION_H
#define FIRDIFF_DEADBEAT_ACCELERATION_H

#include <stdint.h>

#define DEADBEAT_ACCELERATION_LENGTH 41
#define DEADBEAT_ACCELERATION_FS 1000.0
#define DEADBEAT_ACCELERATION_DELAY (0.0)
#define DEADBEAT_ACCELERATION_SCALE 1.0

#ifndef DEADBEAT_ACCELERATION_REAL
#define DEADBEAT_ACCELERATION_REAL double /* or define it as float */
#endif

static const DEADBEAT_ACCELERATION_REAL deadbeat_acceleration_taps[41] = {
    8.1030710639332301e+02, 6.8876104043432474e+02, 5.7344810606296721e+02,
    4.6436830327925048e+02, 3.6152163208317495e+02, 2.6490809247474027e+02,
    1.7452768445394634e+02, 9.0380408020793752e+01, 1.2466263175282064e+01,
    -5.9214750082588949e+01, -1.2466263175281891e+02, -1.8387738183540799e+02,
    -2.3685900033035600e+02, -2.8360748723766312e+02, -3.2412284255732925e+02,
    -3.5840506628935447e+02, -3.8645415843373877e+02, -4.0827011899048205e+02,
    -4.2385294795958430e+02, -4.3320264534104581e+02, -4.3631921113486635e+02,
    -4.3320264534104581e+02, -4.2385294795958436e+02, -4.0827011899048210e+02,
    -3.8645415843373871e+02, -3.5840506628935441e+02, -3.2412284255732919e+02,
    -2.8360748723766301e+02, -2.3685900033035605e+02, -1.8387738183540799e+02,
    -1.2466263175281894e+02, -5.9214750082588964e+01, 1.2466263175282055e+01,
    9.0380408020793567e+01, 1.7452768445394634e+02, 2.6490809247474027e+02,
    3.6152163208317495e+02, 4.6436830327925071e+02, 5.7344810606296687e+02,
    6.8876104043432451e+02, 8.1030710639332301e+02
};

typedef struct {
    DEADBEAT_ACCELERATION_REAL history[DEADBEAT_ACCELERATION_LENGTH];
    long newest; /* negative until the first sample */
} deadbeat_acceleration_state;

static inline void deadbeat_acceleration_init(deadbeat_acceleration_state *state)
{
    long k;
    for (k = 0; k < DEADBEAT_ACCELERATION_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline DEADBEAT_ACCELERATION_REAL deadbeat_acceleration_step(deadbeat_acceleration_state *state, DEADBEAT_ACCELERATION_REAL sample)
{
    DEADBEAT_ACCELERATION_REAL sum = 0;
    long k, at;
    if (state->newest < 0) {
        for (k = 0; k < DEADBEAT_ACCELERATION_LENGTH; k++) state->history[k] = sample;
    }
    at = state->newest = (state->newest > 0 ? state->newest : DEADBEAT_ACCELERATION_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < DEADBEAT_ACCELERATION_LENGTH; k++) {
        sum += (DEADBEAT_ACCELERATION_REAL)deadbeat_acceleration_taps[k] * state->history[at];
        if (++at == DEADBEAT_ACCELERATION_LENGTH) at = 0;
    }
    return sum;
}

#endif
