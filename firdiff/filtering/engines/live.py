"""Kernels for streams: small blocks, single samples and the expanding horizon."""

import math

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.engines.direct import convolve
from firdiff.filtering.engines.jit import kernel, summing_kernel


@kernel
def advance(buffers: Array, flipped: Array, stride: int, block: Array, out: Array) -> None:
    """Filter a contiguous block. Each row of `buffers` holds the last window, then spare room."""
    x, y = block.reshape(block.size), out.reshape(out.size)
    kept, count = len(flipped) * stride, block.size // len(buffers)
    for row in range(len(buffers)):
        buffer, fresh = buffers[row], x[row * count : (row + 1) * count]
        room, newest = buffer[kept:], buffer[count:]
        for i in range(count):
            room[i] = fresh[i]
        convolve(buffer[stride : kept + count], flipped, y[row * count : (row + 1) * count], stride)
        for i in range(kept):
            buffer[i] = newest[i]


@summing_kernel
def advance_one(buffers: Array, flipped: Array, sample: float) -> float:
    buffer, total = buffers[0], 0.0
    buffer[len(flipped)] = sample
    for k in range(len(flipped)):
        buffer[k] = buffer[k + 1]
    for k in range(len(flipped)):
        total += flipped[k] * buffer[k]
    return total


@kernel
def expand(x: Array, fits: Array, seen: int, deriv: int, delay: float, y: Array) -> None:
    """Fit each row of `x` from the stream's first sample on, and evaluate `delay` samples back.

    `fits` holds each row's fit to the `seen` earlier samples, in the polynomials orthonormal
    on them. On an even grid a new sample changes that basis by rotations known in closed form.
    """
    terms = fits.shape[1]
    sines, cosines, slopes = np.empty(terms), np.empty(terms), np.empty((deriv + 1, terms))
    for i in range(x.shape[1]):
        count = seen + i + 1
        used = min(count, terms)
        for k in range(used):
            sines[k] = math.sqrt((2 * k + 1) / (count + k))
            cosines[k] = math.sqrt((count - 1 - k) / (count + k))
        _gram_slopes(count, used, (count - 1) / 2 - delay, slopes)
        for row in range(len(x)):
            rest, total = x[row, i], 0.0
            for k in range(used):
                old = fits[row, k]
                fits[row, k] = sines[k] * rest + cosines[k] * old
                rest = cosines[k] * rest - sines[k] * old
                total += slopes[deriv, k] * fits[row, k]
            y[row, i] = total


@kernel
def _gram_slopes(count: int, used: int, point: float, slopes: Array) -> None:
    """slopes[j, k] = j-th derivative of Gram's k-th polynomial, `point` samples from the middle."""
    for order in range(len(slopes)):
        slopes[order, 0] = 0.0 if order else 1 / math.sqrt(count)
        below = before = 0.0
        for k in range(1, used):
            step = k / 2 * math.sqrt((count * count - k * k) / (4 * k * k - 1))
            product = point * slopes[order, k - 1] - below * before
            if order:
                product += order * slopes[order - 1, k - 1]
            slopes[order, k], below, before = product / step, step, slopes[order, k - 1]
