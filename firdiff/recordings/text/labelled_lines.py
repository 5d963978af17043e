"""Lines such as `Force: 0.5N, RPM: 100`, as a microcontroller prints them."""

import re
from collections import Counter
from dataclasses import dataclass

from firdiff.timebase.headings import Heading, heading

# The Arduino serial monitor can put the time of day first.
_STAMP = re.compile(r"\s*(\d\d:\d\d:\d\d(?:\.\d+)?) -> ")
_PAIR = re.compile(
    r"[\s,;|>]*(?P<label>[^\W\d][^:=,;|\t]{0,40}?)\s*[:=]\s*"
    r"(?P<value>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|-?inf|ovf)"
    r"(?: ?(?P<unit>[^\s\d,;|:=.+-][^\s,;|:=]{0,9})(?![^\s,;|])(?!\s*[:=]))?(?![^\s,;|])[\s,;|]*"
)
# Lines are of this kind if at least this share of them is, and each label stands in this many.
MOST, REPEATED = 0.6, 3


@dataclass(frozen=True)
class LabelledLines:
    """Each column's label and unit."""

    labels: tuple[tuple[str, str], ...]
    is_stamped: bool

    @property
    def headings(self) -> list[Heading]:
        stamp = [heading("Time")] if self.is_stamped else []
        return stamp + [heading(*pair) for pair in self.labels]

    def rewritten(self, text: str) -> str:
        """Return lines of values between tabs. Other lines stay as they are."""
        return "\n".join(map(self._row, text.split("\n")))

    def _row(self, line: str) -> str:
        stamp, pairs = _read(line)
        names = {label for label, _ in self.labels}
        if not any(label in names for label, _ in pairs):
            # A damaged line of data gets a full row, so that it is reported as one.
            starts_alike = re.match(
                rf"\s*{re.escape(self.labels[0][0])}\s*[:=]", _STAMP.sub("", line)
            )
            return (
                "\t".join(["0", line.replace("\t", " "), *names])
                if starts_alike
                else f"{line} text".replace("\t", " ")
                if line.strip()
                else ""
            )
        if other := next(
            (pair for pair in pairs if pair[0] in names and pair not in self.labels), None
        ):
            raise ValueError(f"The unit of {other[0]!r} changes to {other[1]!r} in {line[:60]!r}.")
        cells = [pairs.get(label, "") for label in self.labels]
        return "\t".join([stamp, *cells] if self.is_stamped else cells)


def find_labels(lines: list[str]) -> LabelledLines | None:
    rows = [_read(line) for line in [line for line in lines if line.strip()][-400:]]
    counts = Counter(label for _, pairs in rows for label in pairs)
    labels = tuple(
        label for label, count in counts.items() if count >= max(REPEATED, len(rows) // 50)
    )
    known = [stamp for stamp, pairs in rows if {*pairs} & {*labels}]
    return LabelledLines(labels, all(known)) if labels and len(known) >= MOST * len(rows) else None


def _read(line: str) -> tuple[str, dict[tuple[str, str], str]]:
    """Return a line's stamp, and its values by label and unit if it holds nothing else."""
    stamp = _STAMP.match(line)
    place, pairs = stamp.end() if stamp else 0, {}
    while found := _PAIR.match(line, place):
        pairs[found["label"], found["unit"] or ""] = found["value"].replace("ovf", "∞")
        place = found.end()
    return stamp[1] if stamp else "", pairs if place == len(line) else {}
