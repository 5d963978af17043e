"""The body of a text table, in chunks of whole lines that pyarrow parses."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from firdiff._checks import Array
from firdiff._text import encoding_of
from firdiff.recordings.source import Hints
from firdiff.recordings.table import Rows, Table
from firdiff.recordings.text.cells import MISSING, is_comment, kind, rejoined, split
from firdiff.recordings.text.columns import Columns, choose_columns
from firdiff.recordings.text.layout import Layout, find_layout
from firdiff.recordings.text.stamps import to_numbers

MAX_LINE = 1 << 20
CHUNK = (1 << 20) + 1
# The layout is found from this many lines at the most.
HEAD = 4000
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}


def open_text(path: Path, hints: Hints) -> Table:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(CHUNK))

    def chunks() -> Iterator[str]:
        with path.open(encoding=encoding, errors="replace") as file:
            while text := file.read(CHUNK):
                yield text + ("" if text.endswith("\n") else file.readline(MAX_LINE + 1))

    lines = next(chunks(), "").split("\n", HEAD)
    # The last piece is the rest of the chunk, or a line that may be cut short.
    head = lines[:-1] if len(lines) > 4 else lines
    check_lines(lines[:HEAD], 1)
    layout, columns = understand(head, hints)
    details = {"encoding": encoding.removesuffix("-sig"), **describe(layout)}
    clock = replace(columns, channels=[])
    return Table(
        columns,
        lambda: Body(layout, columns).rows(chunks()),
        lambda: Body(layout, clock, columns.channels).rows(chunks()),
        details,
    )


def understand(lines: list[str], hints: Hints, fs: float | None = None) -> tuple[Layout, Columns]:
    """`fs` is a rate to fall back on if the table has none."""
    if any("\0" in line for line in lines[:1]) or "".join(lines[:20]).count("\0") > 20:
        raise ValueError("It is not text, nor audio, .npy or Parquet. Save spreadsheets as CSV.")
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<[?!\w])', "".join(lines[:5])):
        raise ValueError("It is JSON, XML or HTML, not a table. Save it as CSV.")
    layout = find_layout(rejoined(lines), hints.decimal)
    plain = layout.marks.plain
    sample = [
        [plain(c) if k == "number" else c for c, k in zip(row, layout.kinds)]
        for row in layout.sample
    ]
    table = (layout.headings, layout.kinds, sample, layout.preamble)
    try:
        return layout, choose_columns(*table, hints)
    except ValueError:
        if fs is None or hints.fs:
            raise
    return layout, choose_columns(*table, replace(hints, fs=fs))


def describe(layout: Layout) -> dict[str, str]:
    return {
        "separator": SEPARATOR_NAMES[layout.separator],
        "decimal": layout.marks.decimal,
        "first row": f"line {layout.first + 1}",
    }


def check_lines(lines: list[str], first: int) -> None:
    for number, line in enumerate(lines, first):
        if len(line) > MAX_LINE:
            raise ValueError(f"Line {number} is over the limit of {MAX_LINE:,} characters.")


class Body:
    """Parses chunks in order. Tidy ones go straight to pyarrow; others are tidied first."""

    def __init__(self, layout: Layout, columns: Columns, skipped: Sequence[int] = ()) -> None:
        """A row must have the `skipped` columns too, although they are not converted."""
        self.layout, self.columns = layout, columns
        self.needed = max(*columns.channels, *columns.time, *skipped, 0) + 1
        self.repeats = {tuple(row) for row in layout.preamble}
        # The first line of words after the data began. It is a footer unless more data follows.
        self.stray: tuple[int, str] | None = None

    def rows(self, chunks: Iterable[str]) -> Iterator[Rows]:
        line, skip, previous = 1, self.layout.first, ""
        for text in chunks:
            if skip:
                pieces = text.split("\n", skip)
                line, skip, text = line + len(pieces) - 1, skip - len(pieces) + 1, pieces[-1]
            end, count = text.rfind("\n") + 1, text.count("\n")
            whole, last = text[:end], text[end:]
            check_lines([whole[whole.rfind("\n", 0, -1) + 1 : -1], last], line + count - 1)
            previous = whole[-20_000:-1] or previous
            found = [self._quick(whole, line, count) or self._tidy(whole, line)] if count else []
            line += count
            if last and self._is_cut(last, previous):
                warnings.warn(f"Line {line}, the last, is cut short and is left out.", stacklevel=2)
            elif last:
                found.append(self._tidy(last, line))
            yield from (rows for rows in found if len(rows.data))
        if self.stray:
            warnings.warn(
                f"The text from line {self.stray[0]} on is not data, and is left out.", stacklevel=2
            )

    def _quick(self, text: str, line: int, count: int) -> Rows | None:
        layout, columns, separator = self.layout, self.columns, self.layout.separator
        if self.stray or len(layout.marks.decimal) > 1 or "#" in text or "\0" in text:
            return None
        content = text.encode()
        if separator == " ":
            content = re.sub(rb"  +", b" ", content.replace(b"\t", b" ")).replace(b"\n ", b"\n")
            content = content.replace(b" \n", b"\n").lstrip(b" ")
        types = {f"f{i}": pa.float64() for i in columns.channels} | {
            f"f{i}": pa.string() for i in columns.time
        }
        try:
            table = csv.read_csv(
                io.BytesIO(content),
                csv.ReadOptions(
                    autogenerate_column_names=True, block_size=len(content) + 1, use_threads=False
                ),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=layout.marks.decimal,
                ),
            )
            if (
                table.num_rows != count
                or not self.needed
                <= len(split(text[: text.find("\n")], separator))
                <= len(layout.kinds) + 1
            ):
                return None
            stamps = self._join([table[f"f{i}"].combine_chunks() for i in columns.time])
            if stamps is not None and not columns.dated:
                if layout.marks.decimal == ",":
                    if pc.any(pc.match_substring(stamps, ".")).as_py():
                        return None
                    stamps = pc.replace_substring(stamps, ",", ".")
                stamps.cast(pa.float64())
            elif (
                stamps is not None
                and not pc.all(pc.match_substring_regex(stamps, r"\d$|[zZmMcCtT]$")).as_py()
            ):
                return None
        except pa.ArrowException:
            return None
        data = _side_by_side([table[f"f{i}"].to_numpy() for i in columns.channels], count)
        if stamps is None and np.isnan(data).all(axis=1).any():
            return None
        return Rows(data, stamps, lambda index: f"line {line + index}")

    def _tidy(self, text: str, first: int) -> Rows:
        layout, columns, kept, numbers = self.layout, self.columns, [], []
        lines = text.split("\n")
        check_lines(lines, first)
        lead = min(i for i, k in enumerate(layout.kinds) if k in ("number", "date"))
        for number, line in enumerate(rejoined(lines), first):
            row = split(line, layout.separator)
            if not any(row) or is_comment(line) or tuple(row) in self.repeats:
                continue
            if len(row) <= lead or (not row[lead][:1].isdigit() and kind(row[lead]) == "text"):
                self.stray = self.stray or (number, line)
                continue
            if self.stray:
                raise ValueError(
                    f"Line {self.stray[0]} is not a row of data: {self.stray[1][:60]!r}."
                )
            if len(row) < self.needed or any(row[len(layout.kinds) :]):
                raise ValueError(f"Line {number} has {len(row)} cells, not {len(layout.kinds)}.")
            kept.append(row)
            numbers.append(number)

        def where(index: int) -> str:
            return f"line {numbers[index]}"

        def cells(i: int) -> Any:
            column = pa.array([row[i] for row in kept], pa.string())
            missing = pc.is_in(pc.utf8_lower(column), pa.array(MISSING))
            odd = pc.any(pc.match_substring_regex(column, r"[^-+\deE.]")).as_py()
            if layout.kinds[i] != "date" and (odd or layout.marks.grouping == "."):
                column = pa.array([layout.marks.plain(row[i]) for row in kept], pa.string())
            return pc.if_else(missing, None, column)

        data = _side_by_side([to_numbers(cells(i), where) for i in columns.channels], len(kept))
        return Rows(data, self._join([cells(i) for i in columns.time]), where)

    def _join(self, parts: list[Any]) -> Any:
        parts = [pc.utf8_trim_whitespace(part) for part in parts]
        return (
            pc.binary_join_element_wise(*parts, " ") if len(parts) > 1 else next(iter(parts), None)
        )

    def _is_cut(self, last: str, previous: str) -> bool:
        """A last line with no line end is cut if it lacks cells, or digits that all others have."""
        separator = self.layout.separator
        row, before = (
            split(last, separator),
            [split(line, separator) for line in previous.split("\n")[1:][-50:]],
        )
        if (
            not row
            or is_comment(last)
            or (kind(row[0]) == "text" and self.layout.kinds[0] != "text")
        ):
            return False
        if len(row) != self.needed:
            return len(row) < self.needed

        def ending(cell: str) -> str:
            return re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("-", "+")

        endings = {ending(other[len(row) - 1]) for other in before if len(other) >= len(row)}
        fixed = len(before) >= 5 and len(endings) == 1 and ending(row[-1]) not in endings
        return fixed or kind(row[-1]) == "text" or row[-1] in ("", "-")


def _side_by_side(channels: list[Array], rows: int) -> Array:
    return np.stack(channels, axis=1) if channels else np.empty((rows, 0))
