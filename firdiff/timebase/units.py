"""Units of time as people spell them, and the one guess at a unit that is not stated."""

import re
from dataclasses import dataclass
from typing import Literal

from firdiff._checks import one_of

_SPELLINGS = {
    1.0: "s sec secs second seconds sek sekunden",
    1e-3: "ms msec msecs millis millisec millisecond milliseconds",
    1e-6: "us µs μs usec µsec μsec micros microsecond microseconds",
    1e-9: "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    1e-12: "ps picoseconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
SECONDS = {word: factor for factor, words in _SPELLINGS.items() for word in words.split()}
TIME_UNITS = ("s", "ms", "us", "µs", "ns", "min", "h", "d")

# Times since 1970 from about 1990 to 2100, in seconds.
EPOCH = (6e8, 4.2e9)
# Dates as day numbers: of spreadsheets and the modified Julian date, MATLAB, and the Julian date.
DAY_NUMBERS = ((3e4, 7e4), (7.2e5, 7.7e5), (2.44e6, 2.49e6))
# Whole stamps that step by this much or more are most often nanoseconds.
NANOSECOND_STEP = 1e5
# Whole stamps that step by less than this are seconds, or count something.
SECOND_STEP = 10


@dataclass(frozen=True)
class Guess:
    """The likeliest unit of stamps that state none, in seconds, and the evidence for it."""

    seconds: float
    evidence: Literal["epoch", "fractions", "small steps", "large steps", "none"]


def check_time_unit(time_unit: str) -> float:
    return SECONDS[one_of("time_unit", time_unit, TIME_UNITS)]


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit such as "ms" or "days since 1970", or None for any other."""
    word = re.split(r"\s+since\b", unit.strip())[0].rstrip(".")
    # S and H are siemens and henry, but "Sec" and "MIN" are only capitals.
    return SECONDS.get(word if len(word) == 1 else word.lower())


def guess_unit(first: float, step: float, whole: bool) -> Guess:
    """Judge stamps by the first one, their usual step and whether all are whole numbers."""
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if EPOCH[0] < first * unit < EPOCH[1] and _is_usual_step(step * unit):
            return Guess(unit, "epoch")
    if any(low < first < high for low, high in DAY_NUMBERS) and not whole:
        return Guess(1.0, "none")
    if not whole:
        return Guess(1.0, "fractions" if step < 1 else "none")
    if step >= NANOSECOND_STEP:
        return Guess(1e-9, "large steps")
    return Guess(1.0, "small steps" if step < SECOND_STEP else "none")


def _is_usual_step(seconds: float) -> bool:
    """An uptime in µs also passes 10⁹, but read as seconds its steps would be odd hours."""
    is_fast = seconds <= 120
    is_round = seconds in (180, 240) or abs(seconds / 300 - round(seconds / 300)) < 1e-9
    return is_fast or is_round
