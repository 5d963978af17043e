"""Differentiating a recording from file to file."""

import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firdiff._checks import Array, finite
from firdiff._files import replacing
from firdiff.recordings import audio
from firdiff.recordings.filters import Filters, Request
from firdiff.recordings.picture import Picture
from firdiff.recordings.source import Source
from firdiff.recordings.text.headings import derived

NOT_CSV = (".npy", ".npz", ".parquet", ".xlsx", ".xls", ".mat", ".json", ".h5", ".gz", ".png")


@dataclass(frozen=True)
class Output:
    """Where the result goes and how it is scaled. A `path` of "-" is standard output."""

    path: str
    gain: float | None = None
    normalize: bool = False
    per_sample: bool = False
    subtype: str | None = None
    plot: str | None = None

    def __post_init__(self) -> None:
        if self.gain is not None and (self.normalize or not finite("gain", self.gain)):
            raise ValueError("--gain must not be 0, and does not go with --normalize.")
        if self.suffix in NOT_CSV:
            raise ValueError(
                f"Cannot write {self.path}. Results are CSV tables or audio, such as .wav."
            )
        if self.plot and Path(self.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ValueError(f"Cannot plot to {self.plot}. Use .png, .svg or .pdf.")

    @property
    def suffix(self) -> str:
        return Path(self.path).suffix.lower()


@dataclass(frozen=True)
class Outcome:
    """`gain` multiplied the derivative. `peak` is that of audio that was written."""

    gain: float
    peak: float | None


def process(
    source: Source,
    request: Request,
    filters: Filters,
    output: Output,
    progress: Callable[[float], None],
) -> Outcome:
    """Filter and write block by block. `progress` is told each further share of the work."""
    # Freeing one large buffer tells glibc to keep freed memory. Otherwise it hands each block's
    # pages back, and faulting them in again takes longer than filtering them.
    np.empty(16 << 20, np.uint8)
    deriv, passes = filters.estimators[0].design.deriv, 1 + output.normalize
    sound = output.suffix in audio.SUFFIXES or (output.path == "-" and source.audio)
    if output.subtype and not sound:
        raise ValueError("--subtype is for audio output, such as .wav.")
    unit, gain = source.fs ** (-deriv if output.per_sample else 0), output.gain or 1.0

    def results(scale: float, picture: Picture | None = None) -> Iterator[tuple[Any, Array]]:
        for block, outputs in filters.run(request.blocks(source), source.even, bool(picture)):
            outputs = outputs if scale == 1 else scale * outputs
            if picture:
                picture.add(block.seconds, block.data, outputs[:, 0], abs(outputs[:, 1]))
            progress(len(block.data) / max(source.samples, 1) / passes)
            yield block.stamps, outputs[:, 0]

    if output.normalize:
        # A little under full scale, which integer formats cannot quite reach.
        gain = 0.99 / (max(audio.peak_of(values) for _, values in results(unit)) or 0.99)
    per = "sample" if output.per_sample else "s"
    headings = [derived(*pair, deriv, per) for pair in zip(source.names, source.units)]
    headings = [text if gain == 1 else f"{text} * {gain:.9g}" for text in headings]
    picture, peak = Picture(source, headings) if output.plot else None, None
    with ExitStack() as stack:
        plot = stack.enter_context(replacing(output.plot)) if output.plot else None
        blocks = results(unit * gain, picture)
        if sound:
            peak = _write_sound(output, (values for _, values in blocks), source)
        else:
            from firdiff.recordings.writing import write_table

            if output.path == "-":
                file = sys.stdout.buffer
            else:
                file = stack.enter_context(stack.enter_context(replacing(output.path)).open("wb"))
            write_table(file, [source.time_heading, *headings], blocks, source.start, source.fs)
        if plot and picture:
            with warnings.catch_warnings():
                # A name in a script that the font lacks is no reason to alarm anyone.
                warnings.filterwarnings("ignore", "Glyph")
                plot.write_bytes(picture.render(plot.suffix[1:].lower()))
    return Outcome(gain, peak)


def _write_sound(output: Output, blocks: Iterator[Array], source: Source) -> float:
    if output.path != "-":
        return audio.write_audio(output.path, blocks, source, output.subtype)
    # A WAV header is finished last, which a pipe does not allow.
    with tempfile.TemporaryDirectory() as folder:
        peak = audio.write_audio(path := Path(folder, "result.wav"), blocks, source, output.subtype)
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
    return peak
