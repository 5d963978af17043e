"""Notes and progress, which go to standard error."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from firdiff._text import one_line

# The library's messages name Python's arguments. These have a flag of the same name.
ARGUMENTS = (
    "adaptive against bits causal columns cutoff date_order decimal degree delay fs input_bits "
    "length nulls period robust table testbench time time_unit vectors weight window"
)
# Text in quotes is the user's own, and stays as it is.
_ARGUMENT = re.compile(
    rf"""(?<!\w)'[^']*'|(?<![^\s(])({ARGUMENTS.replace(" ", "|")})=("[^"]*"|'[^']*'|[-+]?\w+)?"""
)


def as_flags(message: object) -> str:
    """Respell `time_unit="ms"` as `--time-unit ms`, and `robust=False` as `--no-robust`."""

    def flag(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        name, value = found[1].replace("_", "-"), found[2] or "True"
        if value in ("True", "False"):
            return f"--{name}" if value == "True" else f"--no-{name}"
        bare = value.strip("\"'")
        return f"--{name} {bare if re.fullmatch(r'[-+.,a-zA-Z0-9_]+', bare) else value}"

    return _ARGUMENT.sub(flag, str(message))


def note(text: str) -> None:
    print(one_line(text), file=sys.stderr)


@contextmanager
def progress(label: str, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes each further share of the work, and shows a bar on a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        # With no total the bar pulses, which suits the first pass over a table.
        task = bar.add_task(escape(one_line(label)), total=None)
        yield lambda share: bar.update(task, total=1, advance=share)
