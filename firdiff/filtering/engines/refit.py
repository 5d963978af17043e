"""Least-squares refits of windows that have samples missing."""

import math

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.engines.jit import kernel, summing_kernel


@kernel
def refit(
    x: Array, ends: Array, basis: Array, weights: Array, taps: Array, targets: Array, y: Array
) -> None:
    """Fit the finite samples of the window that ends at ends[i], and set y[i] to the estimate.

    That is targets[i]·fit, plus `taps` applied to what the fit leaves over. It is NaN if too few
    samples are left. `basis`, `weights` and `taps` run from the newest sample to the oldest.
    """
    terms, length = basis.shape
    rows, leverage, wanted = np.empty((terms + 1, length)), np.empty(length), np.empty(terms + 1)
    for i in range(len(ends)):
        count = 0
        for age in range(length):
            sample = x[ends[i] - age]
            if math.isfinite(sample) and weights[age] > 0:
                root = math.sqrt(weights[age])
                for k in range(terms):
                    rows[k, count] = root * basis[k, age]
                rows[terms, count], leverage[count] = root * sample, taps[age] / root
                count += 1
        for k in range(terms):
            wanted[k] = targets[min(i, len(targets) - 1), k]
        wanted[terms] = 0.0
        # Modified Gram–Schmidt, with the samples as a last row and the targets as a last column.
        for k in range(terms):
            square = _inner(rows[k], rows[k], count)
            if count < terms or not square > 1e-24:
                wanted[terms] = np.nan
                break
            for later in range(k + 1, terms + 1):
                part = _inner(rows[k], rows[later], count) / square
                for m in range(count):
                    rows[later, m] -= part * rows[k, m]
                wanted[later] -= part * wanted[k]
        y[i] = _inner(leverage, rows[terms], count) - wanted[terms]


@summing_kernel
def _inner(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for m in range(count):
        total += first[m] * second[m]
    return total
