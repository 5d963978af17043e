"""The direct engine: every tap times every sample, a tile of outputs at a time."""

import math

from firdiff._checks import Array
from firdiff.filtering.engines.jit import kernel
from firdiff.filtering.engines.simd import (
    VECTOR_BYTES,
    load,
    multiply_add,
    shift_in,
    splat,
    store,
    zeros,
)

# A tile of sums and a tile of samples must both fit in registers: 32 with AVX-512, else 16.
ROWS = 8 if VECTOR_BYTES == 64 else 7


@kernel
def convolve(x: Array, flipped: Array, y: Array, stride: int) -> None:
    """Visit the taps `step` apart, so that each reads the last one's tile moved on by a row.

    That takes one load for ROWS multiply-adds.
    """
    lanes, length = VECTOR_BYTES // x.itemsize, len(flipped)
    step = lanes // math.gcd(lanes, stride) if stride < 8 * lanes else 1
    pitch = step * stride
    size = ROWS * pitch
    if len(y) < size:
        convolve_few(x, flipped, y, stride)
        return
    row = zeros(x, 1)
    for tile in range(0, len(y), size):
        for column in range(0, pitch, lanes):
            # The last tile and the last column step back to fit, and redo a few outputs.
            i = min(tile, len(y) - size) + min(column, pitch - lanes)
            sums = zeros(x, ROWS)
            for first in range(min(step, length)):
                samples = load(x, i + first * stride, pitch, sums)
                sums = multiply_add(splat((flipped[first],)), samples, sums)
                k = first + step
                while k < length:
                    samples = shift_in(samples, load(x, i + k * stride + size - pitch, 0, row))
                    sums = multiply_add(splat((flipped[k],)), samples, sums)
                    k += step
            store(y, i, pitch, sums)


@kernel
def convolve_few(x: Array, flipped: Array, y: Array, stride: int) -> None:
    """The same for outputs that do not fill a tile."""
    lanes = VECTOR_BYTES // x.itemsize
    if len(y) < lanes:
        for i in range(len(y)):
            total = 0.0
            for k in range(len(flipped)):
                total += flipped[k] * x[i + k * stride]
            y[i] = total
        return
    for start in range(0, len(y), lanes):
        i, sums = min(start, len(y) - lanes), zeros(x, 1)
        for k in range(len(flipped)):
            sums = multiply_add(splat((flipped[k],)), load(x, i + k * stride, 0, sums), sums)
        store(y, i, 0, sums)
