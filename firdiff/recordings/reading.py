"""`read`: any recording, with its rate, names and units."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from firdiff._checks import Array, one_of, positive
from firdiff._files import StrPath, rereadable
from firdiff.recordings import audio
from firdiff.recordings.source import Block, Hints, Source


@dataclass(frozen=True, eq=False)
class Recording:
    """A recording in memory.

    Attributes:
        data: float64, samples × channels, with NaN for empty cells.
        t: Each sample's time in seconds. Dates and epoch times count from the first sample.
        fs: The sample rate in Hz; the mean rate between pauses if the samples are uneven.
        names, units: One of each per channel. An unknown unit is "".
    """

    data: Array
    t: Array
    fs: float
    names: list[str]
    units: list[str]


def read(
    path: StrPath,
    *,
    fs: float | None = None,
    time: str | int | None = None,
    columns: Sequence[str | int] | None = None,
    time_unit: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Recording:
    """Read audio, a text table, .npy or Parquet. "-" is standard input.

    The layout is detected. Where a file is ambiguous, the error names the option that settles it.

    Args:
        fs: The rate in Hz. It overrides the file's, and declares the samples evenly spaced.
        time, columns: The time column and the channels, by name or by number from 1.
        time_unit: The unit of a numeric time column: "s", "ms", "us", "ns", "min", "h" or "d".
    """
    wanted = [columns] if isinstance(columns, str | int) else columns
    with opened(path, Hints(fs, time, wanted, time_unit, date_order, decimal)) as source:
        clock, done = source.clock, 0
        data = np.empty((clock.samples, len(source.names)))
        for block in source.blocks():
            data[done : (done := done + len(block.data))] = block.data
        t = source.start + clock.distances(0, done)
    return Recording(data[:done], t, clock.fs, source.names, source.units)


def check_hints(hints: Hints) -> Hints:
    if hints.date_order is not None:
        one_of("date_order", hints.date_order, ("dmy", "mdy"))
    if hints.decimal is not None:
        one_of("decimal", hints.decimal, (".", ","))
    return replace(hints, fs=None if hints.fs is None else positive("fs", hints.fs))


@contextmanager
def opened(path: StrPath, hints: Hints) -> Iterator[Source]:
    hints, label = check_hints(hints), "standard input" if path == "-" else str(path)
    with rereadable(path) as local:
        with blamed_on(label):
            source = _open(local, hints)

        def blocks() -> Iterator[Block]:
            with blamed_on(label):
                yield from source.blocks()

        yield replace(source, blocks=blocks)


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError) as error:
        # pyarrow and soundfile derive their errors from these two.
        raise ValueError(f"Cannot read {label}. {error}") from None


def _open(path: Path, hints: Hints) -> Source:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise ValueError("It is empty.")
    # The byte-order mark of UTF-16 passes for the start of an MP3 frame.
    if not start.startswith(b"\xff\xfe") and audio.is_audio(path):
        return audio.open_audio(path, hints)
    if path.suffix.lower() in audio.SUFFIXES or start.startswith(b"RIFF"):
        raise ValueError("It is damaged, or in an audio format that libsndfile does not know.")

    from firdiff.recordings import arrays, table
    from firdiff.recordings.text import body

    openers = {
        b"\x93NUMPY": arrays.open_npy,
        b"PAR1": arrays.open_parquet,
        b"": body.open_text,
    }
    opener = next(opener for magic, opener in openers.items() if start.startswith(magic))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        source = table.survey(opener(path, hints), hints)
    # A second pass over the file repeats the first one's warnings.
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warnings.warn(message, stacklevel=5)
    return source
