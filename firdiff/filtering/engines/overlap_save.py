"""The FFT engine: overlap-save, for long filters of any shape.

An FFT spreads a NaN, or the rounding error of one huge sample, over its whole frame. Frames
where that would show go to the direct engine.
"""

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.engines import direct
from firdiff.filtering.engines.jit import kernel, summing_kernel

BATCH = 1 << 15
# How many times larger than its quietest stretch a frame may be, by the size of its floats.
MAX_CONTRAST = {4: 3e2, 8: 1e5}


def frame_size(length: int, samples: int) -> int:
    # Beyond the cache, longer frames cost memory and gain little.
    wanted = max(min(6 * length, 1 << 16), 2 * length, 512)
    return 1 << (min(wanted, samples) - 1).bit_length()


def convolve(x: Array, flipped: Array, y: Array, stride: int, gain: float) -> None:
    # NumPy's FFT would work float32 in float64, at half the speed.
    from scipy import fft

    length = len(flipped)
    size = max(2, frame_size(length, len(x) // stride))
    hop, history = (size - length + 1) * stride, (length - 1) * stride
    response = fft.rfft(flipped[::-1].astype(float), size) / size
    total = -(-len(y) // hop) * stride
    frames = np.empty((min(total, max(BATCH // size, 4 if size <= 1 << 16 else 1)), size), x.dtype)
    response = response.astype(np.result_type(x.dtype, np.complex64))
    levels = np.empty(len(frames), x.dtype)
    spoilt = np.zeros(total // stride, bool)
    for first in range(0, total, len(frames)):
        some = frames[: total - first]
        _cut(x, stride, length, first, some, levels, spoilt, MAX_CONTRAST[x.itemsize])
        bins = fft.rfft(some)
        with np.errstate(all="ignore"):
            bins *= response
        _join(fft.irfft(bins, size, norm="forward"), levels, gain, length, first, y, stride)
    for start in np.flatnonzero(spoilt) * hop:
        direct.convolve(x[start : start + hop + history], flipped, y[start : start + hop], stride)


@summing_kernel
def _cut(
    x: Array,
    stride: int,
    length: int,
    first: int,
    frames: Array,
    levels: Array,
    spoilt: Array,
    contrast: float,
) -> None:
    """Copy out one channel's frame per row, less a level of its own, and mark the spoilt ones."""
    size, piece = frames.shape[1], max(length // 2, 32)
    for row in range(len(frames)):
        number, channel = divmod(first + row, stride)
        source, frame = x[number * (size - length + 1) * stride + channel :], frames[row]
        count = min(size, (len(source) + stride - 1) // stride)
        level = levels[row] = source[0]
        if stride == 1:
            for i in range(count):
                frame[i] = source[i] - level
        else:
            for i in range(count):
                frame[i] = source[np.uint64(i * stride)] - level
        frame[count:] = 0
        quietest, total = np.inf, 0.0
        for start in range(0, count, piece):
            part = frame[max(min(start, count - piece), 0) : min(start + piece, count)]
            activity = part[0] - part[0]
            for i in range(len(part)):
                activity += abs(part[i] - part[0])
            quietest, total = min(quietest, activity), total + activity
        if not (total <= contrast * quietest * (count / piece + 1) and total < np.inf):
            spoilt[number] = True


@kernel
def _join(
    frames: Array, levels: Array, gain: float, length: int, first: int, y: Array, stride: int
) -> None:
    for row in range(len(frames)):
        number, channel = divmod(first + row, stride)
        valid = frames[row, length - 1 :]
        target, level = y[number * len(valid) * stride + channel :], levels[row] * gain
        count = min(len(valid), (len(target) + stride - 1) // stride)
        if stride == 1:
            for i in range(count):
                target[i] = valid[i] + level
        else:
            for i in range(count):
                target[np.uint64(i * stride)] = valid[i] + level
