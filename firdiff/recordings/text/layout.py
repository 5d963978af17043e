"""Finding the table in the first lines of a text file."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from firdiff.recordings.text.cells import Kind, Marks, find_marks, is_comment, kind, split
from firdiff.timebase.headings import Heading, heading, is_unit
from firdiff.timebase.units import SECONDS

MAX_COLUMNS = 10_000
SEPARATORS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Layout:
    """How a table is written.

    Attributes:
        first: The index of the first line of data.
        kinds: What most cells of each column hold.
        sample: The cells of the first rows of data.
        preamble: The cells of the lines before them, header included.
    """

    separator: str
    marks: Marks
    first: int
    kinds: list[Kind]
    headings: list[Heading] | None
    sample: list[list[str]]
    preamble: list[list[str]]


def find_layout(lines: list[str], decimal: str | None = None) -> Layout:
    content = [i for i, line in enumerate(lines) if line.strip() and not is_comment(line)]
    if not content:
        raise ValueError("It holds no rows of numbers.")
    # Preambles come first, so the later lines show the body best.
    count = max(min(400, 400_000 // max(len(lines[content[-1]]), 1)), 3)
    later = [lines[i] for i in content[-count:]]
    separator = _find_separator(later, decimal)
    rows = [split(line, separator) for line in later]
    kinds = _column_kinds(rows)
    cells = {i: split(lines[i], separator) for i in content}
    first = _first_row(cells, kinds)
    preamble = [_uncommented(line, separator, len(kinds)) for line in lines[:first]]
    counted = [row[0] for row in list(cells.values())[content.index(first) :][:3] if row] == [
        "1",
        "2",
        "3",
    ]
    if counted and preamble and len(preamble[-1]) == len(kinds) - 1 and '"' in lines[first]:
        # R gives its quoted row numbers no heading.
        preamble[-1] = ["row", *preamble[-1]]
    headings = _find_header(preamble, [is_comment(line) for line in lines[:first]], kinds)
    kinds += ["empty"] * (len(headings or ()) - len(kinds))
    body = (cells[i] for i in content if i >= first and is_data(cells[i], kinds))
    sample = [(row + [""] * len(kinds))[: len(kinds)] for _, row in zip(range(2 * count), body)]
    marks = find_marks([*sample, *(row for row in rows if is_data(row, kinds))], separator, decimal)
    return Layout(separator, marks, first, kinds, headings, sample, preamble)


def is_data(row: list[str], kinds: list[Kind]) -> bool:
    """Tell whether a row has values, and nothing else, where the body has them."""
    wanted = [(i, k) for i, k in enumerate(kinds) if k in ("number", "date")]
    if len(row) <= wanted[-1][0]:
        return False
    found = [(kind(row[i]), k) for i, k in wanted]
    return all(f in (k, "empty") for f, k in found) and any(f != "empty" for f, _ in found)


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """Return the separator that leaves the fewest digits outside numbers and dates."""

    def fit(separator: str) -> tuple[int, bool]:
        rows = [split(line, separator) for line in lines[-100:]]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        values = (
            c
            for row in rows
            if len(row) >= width
            for c in row[:width]
            if kind(c) in ("number", "date")
        )
        # Lines of one column fit every separator, so a real split wins the tie. A lone heading
        # above 1,5 and 2,5 is the exception: those are decimal commas.
        above = [row for row, below in pairwise(rows) if len(row) == 1 and len(below) == 2]
        titled = any(len(row) == 2 and kind(row[0]) == "text" for row in rows)
        lone = separator == "," and width == 2 and (decimal == "," or bool(above and not titled))
        return sum(len(re.findall(r"\d", cell)) for cell in values), width > 1 and not lone

    return max(SEPARATORS, key=fit)


def _column_kinds(rows: list[list[str]]) -> list[Kind]:
    typed = [[kind(cell) for cell in row] for row in rows]
    # The sample may begin in the preamble, whose lines hold fewer values than those of the body.
    typed = [row for row in typed if "number" in row]
    typed = typed[len(typed) // 2 :] if len(typed) > 6 else typed
    if not typed:
        raise ValueError("It holds no rows of numbers.")
    widths = Counter(map(len, typed))
    usual = max(widths, key=lambda width: (widths[width], width))
    if usual > MAX_COLUMNS:
        raise ValueError(
            f"It has {usual} columns, over the limit of {MAX_COLUMNS}. Samples go in rows."
        )
    kinds: list[Kind] = []
    for column in zip(*(row for row in typed if len(row) >= usual)):
        filled = Counter(k for k in column if k != "empty")
        kinds.append(max(filled, key=lambda k: (filled[k], k != "text"), default="empty"))
    if "number" not in kinds:
        raise ValueError("It has no column of numbers.")
    return kinds


def _first_row(cells: dict[int, list[str]], kinds: list[Kind]) -> int:
    lines = [i for i, row in cells.items() if any(row)]
    data = [is_data(cells[i], kinds) for i in lines[:3000]]
    if True not in data:
        raise ValueError("No table of numbers starts in its first 3000 lines.")
    values = [i for i, k in enumerate(kinds) if k in ("number", "date")]

    def is_header(row: list[str]) -> bool:
        return (
            len(row) > values[-1] and kind(row[values[0]]) == "text" and all(row[i] for i in values)
        )

    start = data.index(True)
    # Numbers in a preamble can look like rows. A header that follows shortly shows they were not.
    for at in range(start + 1, min(start + 30, len(data) - 2)):
        row = cells[lines[at]]
        named = is_header(row) and sum(kind(row[i]) == "text" for i in values) > len(values) / 2
        headed = any(is_header(cells[i]) for i in lines[max(start - 2, 0) : start])
        # Settings are rows with a label where the body has nothing.
        labelled = kinds[0] == "empty" and kind(cells[lines[start]][0]) == "text"
        if at > start and named and (labelled or not headed):
            start = next((k for k in range(at, len(data)) if data[k]), start)
    row = cells[lines[start]]
    # pandas heads unnamed columns 0, 1, 2 …
    numbered = [cell for cell in row if cell] == [str(n) for n in range(len(row) - (not row[0]))]
    later = [cell for i in lines[start + 1 : start + 3] for cell in cells[i]]
    if (
        numbered
        and start == 0
        and len(row) > 1
        and not all(c.lstrip("-").isdecimal() for c in later)
    ):
        return lines[min(1, len(lines) - 1)]
    # A damaged row just under the header is still a row, and has to be reported as one.
    for above in range(start - 1, max(start - 10, 0), -1):
        row = cells[lines[above]]
        fitting = [kind(row[i]) == kinds[i] for i in values if i < len(row)]
        if not any(fitting):
            break
        names = cells[lines[above - 1]]
        if is_header(names) and (
            fitting[0]
            or (
                len(names) == len(row)
                and any(heading(n).names_time for n in names[:1])
                and not _is_units(row, values)
            )
        ):
            return lines[above]
    return lines[start]


def _uncommented(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r'^\s*("?)(?:#+|%+|//) *', r"\1", line) if is_comment(line) else line
    if separator != " ":
        return split(line, separator)
    # Names with spaces: keep a bracketed unit with its name, or split at wider gaps only.
    options = (
        split(line, " "),
        re.split(r"\s+(?![\s(\[])", line.strip()),
        re.split(r"\s{2,}|\t", line.strip()),
    )
    return next((cells for cells in options if len(cells) == width), options[0])


def _find_header(
    preamble: list[list[str]], commented: list[bool], kinds: list[Kind]
) -> list[Heading] | None:
    values = [i for i, k in enumerate(kinds) if k in ("number", "date")]
    lines = [
        (row, mark) for row, mark in zip(preamble, commented) if re.search(r"[^\W_]", "".join(row))
    ]
    wide = [
        (row + [""] * (len(kinds) - len(row)), mark)
        for row, mark in lines[-8:]
        if len(row) > values[-1]
        and 2 * sum(bool(row[i]) for i in values) >= len(values)
        and not (mark and any(row[len(kinds) :]))
    ]
    # A remark can have as many cells as a header by chance, so a line in the open goes first.
    named = [
        (row, mark)
        for row, mark in wide
        if all(row[i] for i in values) and not _is_units(row, values)
    ]
    timely = [mark for row, mark in named if heading(row[values[0]]).names_time]
    if not all(timely or [mark for _, mark in named]):
        wide = [(row, mark) for row, mark in wide if not mark or _is_units(row, values)]
    rows = [row for row, _ in wide[-3:]]
    if not rows:
        return None
    names, units = rows[-1], [""] * len(rows[-1])
    for above, below in reversed(list(pairwise(rows))):
        timed = [
            any(heading(cell).names_time for cell in row if len(cell) < 40)
            for row in (above, below)
        ]
        stamped = timed[0] and is_unit(below[values[0]])
        if timed[1] and below is names and not (stamped or _is_units(below, values)):
            break
        if sum(bool(above[i]) for i in values) >= len(values) - 1 and _is_units(
            below, values, timed[0]
        ):
            names, units = above, below
            break
    if len(rows) == 3 and not rows[2][0] and heading(rows[0][0]).names_time:
        # Data loggers add a third row that says how each value was processed.
        names, units = rows[:2]
    # Oscilloscopes add settings to the right of the names.
    units = [unit if kind(unit) == "text" else "" for unit in units]
    listed = next(
        (row for row in preamble if row and re.search(r"(?i)^(y_)?units?(_label)?$", row[0])), []
    )
    units = [
        a or b for a, b in zip(units + [""] * len(names), ["", *listed[1:]] + [""] * len(names))
    ]
    return [heading(name, unit) for name, unit in zip(names, units)]


def _is_units(row: list[str], values: list[int], under_time: bool = False) -> bool:
    cells = [row[i] for i in values if row[i]]
    known = sum(map(is_unit, cells))
    return known == len(cells) or row[values[0]].lower() in SECONDS or (under_time and known > 0)
