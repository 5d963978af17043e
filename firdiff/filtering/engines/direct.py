"""The direct engine: every tap times every sample, a tile of outputs at a time."""

import math

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.engines.jit import kernel
from firdiff.filtering.engines.simd import (
    VECTOR_BYTES,
    load,
    multiply_add,
    prefetch,
    shift_in,
    slide,
    splat,
    store,
    zeros,
)

# A tile of sums and a tile of samples must both fit in registers: 32 with AVX-512, else 16.
ROWS = 8 if VECTOR_BYTES == 64 else 7
# With room for a third tile, shuffling it is faster than loading it again.
SLIDES = VECTOR_BYTES == 64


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
    # A vector that straddles two cache lines costs double, so tiles start on lines of y.
    row, early = zeros(x, 1), np.int64(y.ctypes.data) % VECTOR_BYTES // y.itemsize
    ahead = 4 * size if step > 1 else 4 * lanes
    for tile in range(-early, len(y), size):
        for column in range(0, pitch, lanes):
            # Tiles and columns that would stick out step back to fit, and redo a few outputs.
            i = max(min(tile, len(y) - size), 0) + min(column, pitch - lanes)
            sums, last = zeros(x, ROWS), i + size - pitch
            prefetch(x, i + (length - 1) * stride + ahead, pitch, sums)
            prefetch(y, i + ahead, pitch, sums)
            leading = load(x, i, pitch, sums)
            for first in range(min(step, length)):
                if first and SLIDES and stride == 1:
                    leading = slide(leading, load(x, last + first, 0, row))
                elif first:
                    leading = load(x, i + first * stride, pitch, sums)
                samples, k = leading, first + step
                sums = multiply_add(splat((flipped[np.uint64(first)],)), samples, sums)
                while k < length:
                    samples = shift_in(samples, load(x, last + k * stride, 0, row))
                    sums = multiply_add(splat((flipped[np.uint64(k)],)), samples, sums)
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


@kernel
def convolve_with_ends(x: Array, flipped: Array, ends: Array, head: int, y: Array) -> bool:
    """Fill all of y, or return False if it overlaps x.

    The first `head` rows of `ends` apply to the first window, and the others to the last.
    """
    if abs(np.int64(x.ctypes.data) - np.int64(y.ctypes.data)) < x.nbytes:
        return False
    inner = len(x) - len(ends)
    convolve(x, flipped, y[head : head + inner], 1)
    for row in range(len(ends)):
        first, at, total = (0, row, 0.0) if row < head else (inner - 1, inner + row, 0.0)
        for k in range(len(flipped)):
            total += ends[row, k] * x[first + k]
        y[at] = total
    return True
