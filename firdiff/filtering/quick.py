"""The commonest calls in one kernel each: plain arrays, a short filter and fitted ends.

A short filter takes a fraction of a nanosecond a sample, so the general route's Python would
be much of the time even on a million samples.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.edges import aligned
from firdiff.filtering.engines.direct import convolve_with_ends
from firdiff.filtering.engines.short_rows import filter_rows
from firdiff.filtering.engines.simd import VECTOR_BYTES
from firdiff.taps.model import Design

# Beyond this the recursion wins even with the general route's cost: 37 float64 taps on AVX-512.
MAX_VECTORS = 4.7
# Longer signals go the general way if they may use threads.
MAX_SAMPLES = 1 << 21
# On short signals the direct engine wins for longer.
FEW_SAMPLES, MAX_TAPS = 1 << 15, 128


def try_quick(design: Any, x: Any, out: Any, workers: int | None) -> Array | None:
    """Return the result, or None if the call needs the general route and its checks."""
    if type(design) is not Design or type(x) is not np.ndarray or x.ndim != 1:
        return None
    parts, flags = _parts(design, x.dtype), x.flags
    if parts is None or not flags.carray or len(parts[0]) > len(x):
        return None
    if parts[0].nbytes > MAX_VECTORS * VECTOR_BYTES and len(x) > FEW_SAMPLES:
        return None
    if workers != 1 and (workers is not None or len(x) > MAX_SAMPLES):
        return None
    if out is None:
        out = np.empty_like(x)
    elif type(out) is not np.ndarray or out.dtype != x.dtype or out.shape != x.shape:
        return None
    return out if out.flags.carray and convolve_with_ends(x, *parts, out) else None


@lru_cache(maxsize=64)
def _parts(design: Design, dtype: np.dtype) -> tuple[Array, Array, int] | None:
    """Return the flipped taps, the taps of the outputs at both ends, and how many come first."""
    length = len(design)
    if length > MAX_TAPS or design.delay not in range(length) or dtype.kind != "f":
        return None
    # Taps with no fit of their own have zeros in `ends`, which would spread a NaN too far.
    plan = aligned(design)
    convolver = plan.convolver
    if not plan.basis or convolver.work_type(dtype) != dtype:
        return None
    ends = [
        plan.fitted(np.eye(length), *span)
        for span in ((0, plan.head), (plan.head + 1, length))
        if span[0] < span[1]
    ]
    return convolver.flipped(dtype), np.vstack([np.empty((0, length)), *ends]), plan.head


def for_rows(design: Design, x: Array, y: Array) -> Callable[[slice], None] | None:
    """Return what filters a range of the rows of x (channels × samples), if they are short.

    Both arrays must be contiguous and of one type.
    """
    parts = _parts(design, x.dtype)
    if parts is None or (
        parts[0].nbytes > MAX_VECTORS * VECTOR_BYTES and x.shape[1] > 2 * len(design)
    ):
        return None
    (flipped, taps, head), samples, lanes, ends = parts, x.shape[1], VECTOR_BYTES // x.itemsize, []
    for rows, at_start in ((taps[:head], True), (taps[head:], False)):
        # Whole vectors of outputs, with the spare ones masked off on the inner side.
        spare = -len(rows) % lanes
        sides = (0, spare) if at_start else (spare, 0)
        matrix = np.pad(rows, (sides, (0, 0))).T.astype(x.dtype, order="C")
        mask = np.pad(np.ones(len(rows), x.dtype), sides)
        if len(mask) > samples:
            return None
        first, start = (0, 0) if at_start else (samples - len(design), samples - len(mask))
        ends.append((first, matrix, mask, start))
    return lambda some: filter_rows(x[some], flipped, head, tuple(ends), y[some])
