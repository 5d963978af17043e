"""Bisection for conditions that are costly to test."""

from bisect import bisect_left
from collections.abc import Callable


def first_true(
    options: range, holds: Callable[[int], bool], guess: int | None = None
) -> int | None:
    """Return the first option for which `holds`, given that it holds for all later ones.

    A `guess` in a rising range keeps the tests near it, by galloping out from there.
    """
    low, high = 0, len(options)
    if guess is not None and options:
        index = min(bisect_left(options, guess), high - 1)
        step = 1 + index // 16
        while low <= index < high:
            if holds(options[index]):
                high, index = index, index - step
            else:
                low, index = index + 1, min(index + step, len(options) - 1)
            step *= 2
    index = bisect_left(options, True, low, high, key=holds)
    return options[index] if index < len(options) else None
