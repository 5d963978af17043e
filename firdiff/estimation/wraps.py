"""Angles and counters that wrap."""

import numpy as np

from firdiff._checks import Array


def unwrap(rows: Array, period: float) -> Array:
    """Undo the wraps along each row, stepping over missing samples."""
    unwrapped = rows.copy()
    for row in unwrapped:
        present = np.isfinite(row)
        values = row[present]
        # Whole turns are counted first, so that rounding cannot build up.
        turns = np.cumsum(np.round(np.diff(values, prepend=values[:1]) / period))
        row[present] = values - period * turns
    return unwrapped
