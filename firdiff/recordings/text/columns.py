"""Which column of a table is its clock, in what unit, and which are its channels."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from firdiff._checks import Array
from firdiff.recordings.source import Hints, pick
from firdiff.recordings.text.cells import Kind
from firdiff.recordings.text.preamble import stated_start, stated_step, stated_time_unit
from firdiff.timebase.headings import Heading, heading
from firdiff.timebase.units import check_time_unit, guess_unit

# The last word of a column that holds the fraction of a stamp in whole seconds.
FRACTIONS = (["nanosec"], ["nsec"], ["nsecs"])


@dataclass(frozen=True)
class Columns:
    """The roles of a table's columns.

    Attributes:
        time: The time column, or those of the date and the time of day, or none.
        unit: Seconds per unit of a numeric time column, if known.
        counts: Whether the time column only counts samples.
        step: The sampling interval where there is no time column.
    """

    headings: list[Heading]
    channels: list[int]
    time: list[int]
    dated: bool
    unit: float | None
    counts: bool
    step: float | None
    start: float
    ignored: list[str]

    @property
    def names(self) -> list[str]:
        return [self.headings[i].name for i in self.channels]

    @property
    def units(self) -> list[str]:
        return [self.headings[i].unit for i in self.channels]


def choose_columns(
    given: list[Heading] | None,
    kinds: list[Kind],
    sample: list[list[str]],
    preamble: list[list[str]],
    hints: Hints,
) -> Columns:
    """Assign the roles from the headings and from `sample`, whose numbers are in plain form."""
    headings = _unique(given or [heading("")] * len(kinds))
    spellings = [(h.name, h.text) for h in headings]
    numbers = {i: _floats(row[i] for row in sample) for i, k in enumerate(kinds) if k == "number"}
    wanted = (
        None if hints.columns is None else [pick(c, spellings, "--columns") for c in hints.columns]
    )
    step = None if hints.fs else _lazy_step(preamble)
    free = {i: values for i, values in numbers.items() if i not in (wanted or ())}
    clocks, counters = _clocks_and_counters(headings, free, bool(given), min(numbers), step)
    dates = [i for i, k in enumerate(kinds) if k == "date"]
    # Beside another clock, a bare T is a temperature.
    clocks = [i for i in clocks if headings[i].text != "T"] or ([] if dates else clocks)

    if hints.time is not None:
        time = [pick(hints.time, spellings, "--time")]
        if kinds[time[0]] not in ("number", "date"):
            raise ValueError(
                f"--time names {headings[time[0]].name!r}, which holds no numbers or dates."
            )
    else:
        rising = [i for i in clocks if _rises(numbers[i]) and i not in counters]
        stated = [i for i in rising if headings[i].seconds]
        counted = counters if isinstance(step, float) else []
        time = [*stated, *dates, *rising, *clocks, *_unnamed_clock(given, free, hints), *counted][
            :1
        ]
    dated = bool(time) and time[0] in dates
    time = _date_columns(time[0], dates[:2], sample[0]) if dated else time

    unit, counts = None, False
    if time and not dated:
        title, values = headings[time[0]], numbers[time[0]]
        counts = (
            not hints.time_unit
            and not title.seconds
            and time[0] in counters
            and (time[0] not in clocks or isinstance(step, float) or title.names_count)
        )
        if counts:
            unit = 1 / hints.fs if hints.fs else _need_step(step)
        else:
            unit = _unit(title, values, preamble, hints)
    elif not time:
        for title, held, cell in zip(headings, kinds, sample[0]):
            if title.names_time and held == "text" and not (hints.fs or step):
                raise ValueError(
                    f"Its column {title.name!r} holds {cell[:40]!r}, which is not a plain number "
                    "or a known form of date. Give the rate with --fs."
                )
        step = 1 / hints.fs if hints.fs else _need_step(step)

    others = {*time, *counters, *(i for i in clocks if _rises(numbers[i]))}
    others |= {i for i in numbers if time and headings[i].words[-1:] in FRACTIONS}
    channels = [i for i in numbers if i not in others] if wanted is None else wanted
    if not channels:
        raise ValueError("It has no channel of numbers besides its time. Name one with --columns.")
    for i in channels:
        if kinds[i] not in ("number", "empty"):
            raise ValueError(f"--columns names {headings[i].name!r}, which does not hold numbers.")
        if any(re.fullmatch(r"-?\d{17,}", row[i]) for row in sample[:3]):
            warnings.warn(
                f"The integers in {headings[i].name!r} are rounded to 16 digits.", stacklevel=2
            )
    start = stated_start(preamble) if counts or not time else 0.0
    unused = (i for i in range(len(kinds)) if i not in (*channels, *time))
    ignored = [headings[i].name for i in unused if headings[i].text or kinds[i] != "empty"]
    interval = None if time else _need_step(step)
    return Columns(headings, channels, time, dated, unit, counts, interval, start, ignored)


def _clocks_and_counters(
    headings: list[Heading], numbers: dict[int, Array], has_header: bool, first: int, step: object
) -> tuple[list[int], list[int]]:
    clocks = [i for i, values in numbers.items() if _is_clock(headings[i], values, i == first)]
    counters = [
        i for i, v in numbers.items() if _is_counter(headings[i], v, has_header, i == first)
    ]
    if (
        not clocks
        and isinstance(step, float)
        and len(values := numbers.get(first, np.empty(0))) > 1
    ):
        # Whatever its name, a first column that follows the stated interval is time.
        clocks = [first] * bool(np.allclose(np.diff(values), step, rtol=0.05, atol=0) and step != 1)
        counters += [first] * _is_counter(heading(""), values, False, True)
    return clocks, counters


def _date_columns(chosen: int, dates: list[int], row: list[str]) -> list[int]:
    """Join a column of days to one of clock times."""
    clocks, days = ([i for i in dates if (":" in row[i]) == wanted] for wanted in (True, False))
    if chosen not in dates or len(clocks) != 1 or len(days) != 1:
        return [chosen]
    return clocks if re.search(r"\d[-/]\d.*:|\..*\..*:", row[clocks[0]]) else days + clocks


def _unique(headings: Sequence[Heading]) -> list[Heading]:
    seen: Counter[str] = Counter()
    result = []
    for number, one in enumerate(headings, 1):
        name = one.name or f"column {number}"
        base = name
        while seen[name]:
            seen[base] += 1
            name = f"{base} {seen[base]}"
        seen[name] += 1
        result.append(Heading(one.text, name, one.unit))
    return result


def _floats(cells: Iterable[str]) -> Array:
    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return np.nan

    values = np.array([number(cell) for cell in cells])
    return values[np.isfinite(values)]


def _rises(values: Array) -> bool:
    """Tell whether values rise like a clock. One that jumps back once is still a clock."""
    return len(values) < 2 or bool(
        (np.diff(values) < 0).sum() <= len(values) // 20 + (len(values) > 5) and np.ptp(values) > 0
    )


def _is_clock(title: Heading, values: Array, first: bool) -> bool:
    if title.names_time:
        return _rises(values) or (first and len(title.words) <= 2)
    return title.seconds is not None and _rises(values) and (first or not title.unit)


def _is_counter(title: Heading, values: Array, has_header: bool, first: bool) -> bool:
    steps = np.diff(values)
    if not len(steps) or (values % 1).any() or (steps == 1).mean() < 0.9:
        return False
    if has_header and title.text and title.names_count and title.words:
        return True
    return first and values[0] in (0, 1) and (not title.text or title.names_time)


def _unnamed_clock(
    given: list[Heading] | None, numbers: dict[int, Array], hints: Hints
) -> list[int]:
    """With no header, a first column that rises steadily is the time, unless --fs denies it."""
    first = min(numbers, default=0)
    values = numbers.get(first, np.empty(0))
    if given or len(numbers) < 2 or len(values) < 2 or not _rises(values):
        return []
    steps = np.diff(values)
    if hints.fs:
        return [first] if abs(steps.mean() * hints.fs - 1) < 0.02 else []
    steady = np.quantile(steps, 0.9) <= 3 * np.quantile(steps, 0.1)
    return [first] if hints.time_unit or (steady and (steps != 1).mean() > 0.1) else []


def _unit(title: Heading, values: Array, preamble: list[list[str]], hints: Hints) -> float | None:
    if hints.time_unit:
        return check_time_unit(hints.time_unit)
    if stated := title.seconds or stated_time_unit(preamble):
        return stated
    steps, whole = np.diff(values), not (values % 1).any()
    step = float(np.median(steps)) if len(steps) else 1.0
    guess = guess_unit(float(values[0]) if len(values) else 0.0, step, whole)
    if guess.evidence == "epoch":
        return guess.seconds
    known = not title.unit or title.unit.lower() in ("utc", "unix", "epoch")
    if known and (guess.evidence == "fractions" or (step == 1 and values[:1].sum() <= 1)):
        if not title.text:
            warnings.warn(
                "With no header, the first column is taken as time in seconds.", stacklevel=2
            )
        return 1.0
    if hints.fs:
        return None
    raise ValueError(
        f"The unit of its time column {title.text or title.name!r}, which steps by {step:g}, is "
        "not stated. Give --time-unit s, ms, us, ns, min, h or d, or the rate with --fs."
    )


def _lazy_step(preamble: list[list[str]]) -> float | ValueError | None:
    """A contradiction in the preamble matters only if there is no time column."""
    try:
        return stated_step(preamble)
    except ValueError as error:
        return error


def _need_step(step: float | ValueError | None) -> float:
    if isinstance(step, float):
        return step
    raise step or ValueError(
        "It has no time column and states no sample rate. Give the rate with --fs, or name the "
        "time column with --time."
    )
