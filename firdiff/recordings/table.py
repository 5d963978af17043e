"""From the rows of any table to a `Source`, by one pass that counts them and checks the clock."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from firdiff._checks import Array
from firdiff.recordings.source import Block, Hints, Source
from firdiff.recordings.spool import Spool
from firdiff.recordings.text.columns import Columns
from firdiff.recordings.text.stamps import DateStamps, NumberStamps
from firdiff.timebase.clock import Clock
from firdiff.timebase.survey import clock_from


@dataclass(frozen=True)
class Rows:
    """`stamps` are Arrow strings, and `where` says where the row at an index is in the file."""

    data: Array
    stamps: Any
    where: Callable[[int], str]


@dataclass(frozen=True)
class Table:
    """`stamps` yields the same rows as `rows`, but may leave out their data to be quicker."""

    columns: Columns
    rows: Callable[[], Iterator[Rows]]
    stamps: Callable[[], Iterator[Rows]]
    details: dict[str, str]


@dataclass(frozen=True)
class Timing:
    clock: Clock
    start: float = 0.0


def converter(columns: Columns, order: str) -> NumberStamps | DateStamps:
    return DateStamps(order) if columns.dated else NumberStamps(columns.unit or 1.0)


def time_heading(columns: Columns) -> str:
    """A counter is written out as the seconds that it stands for."""
    if columns.counts or not columns.time:
        return "Time (s)"
    return " ".join(columns.headings[i].text for i in columns.time).strip() or "Time"


def survey(table: Table, hints: Hints) -> Source:
    columns, timing = table.columns, _timing(table, hints)

    def blocks() -> Iterator[Block]:
        left = timing.clock.samples
        # A logger may still be adding rows, which the survey has not seen.
        for rows in table.rows():
            stamps = None if columns.counts or rows.stamps is None else rows.stamps[:left]
            yield Block(rows.data[:left], stamps)
            if (left := left - len(rows.data)) <= 0:
                return
        raise ValueError("It became shorter while it was being read.")

    details = dict(table.details)
    details["time"] = _account(columns, hints)
    if columns.ignored and hints.columns is None:
        details["ignored"] = ", ".join(columns.ignored)
    start = columns.start + timing.start
    return Source(
        columns.names,
        columns.units,
        timing.clock,
        blocks,
        False,
        time_heading(columns),
        start,
        details,
    )


def _account(columns: Columns, hints: Hints) -> str:
    if hints.fs or not columns.time:
        return "the rate given" if hints.fs else "the interval in the preamble"
    names = " and ".join(repr(columns.headings[i].name) for i in columns.time)
    return f"{names}, " + (
        "dates and times" if columns.dated else f"in units of {columns.unit:g} s"
    )


def _timing(table: Table, hints: Hints) -> Timing:
    columns = table.columns
    if not hints.fs and columns.time:
        return _from_stamps(table, hints)
    fs = hints.fs or 1 / (columns.step or 1)
    if columns.dated or columns.unit:
        try:
            found = _from_stamps(table, hints)
        except ValueError:
            # The rate was given to stand in for stamps like these.
            pass
        else:
            if abs(found.clock.fs / fs - 1) > 0.01:
                warnings.warn(
                    f"The stamps give {found.clock.fs:.6g} Hz, but {fs:g} Hz is used.", stacklevel=2
                )
            return Timing(Clock(found.clock.samples, fs), found.start)
    return Timing(Clock(_enough(sum(len(rows.data) for rows in table.rows())), fs))


def _from_stamps(table: Table, hints: Hints) -> Timing:
    """Try both orders of day and month, and accept only an answer that they do not dispute."""
    found, refusals = [], []
    for order in [hints.date_order] if hints.date_order else ["dmy", "mdy"]:
        convert = converter(table.columns, order)
        try:
            found.append(_scan(table, convert))
        except ValueError as error:
            refusals.append(error)
        if not getattr(convert, "swappable", False):
            break
    if not found:
        raise next((error for error in refusals if "not a date" not in str(error)), refusals[0])
    if len({(timing.clock.fs, timing.clock.is_plain) for timing in found}) > 1:
        raise ValueError(
            "Its dates could be day first or month first. Give --date-order dmy or mdy."
        )
    return found[0]


def _scan(table: Table, convert: NumberStamps | DateStamps) -> Timing:
    spool = Spool()
    for rows in table.stamps():
        spool.append(convert(rows.stamps, rows.where))

    def where(index: int) -> str:
        """Only errors ask, so the table is read again."""
        for rows in table.stamps():
            if index < len(rows.data):
                break
            index -= len(rows.data)
        return rows.where(index)

    clock = clock_from(spool, _enough(spool.count), convert.blur, "s", where)
    if clock.direction < 0:
        raise ValueError(f"Time runs backwards from {where(1)} on.")
    return Timing(clock, convert.start)


def _enough(rows: int) -> int:
    if rows < 2:
        raise ValueError(f"It has {rows} row of data, and a derivative needs at least 2.")
    return rows
