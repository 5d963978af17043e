"""Reading and writing audio through soundfile, in blocks."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from firdiff._checks import Array
from firdiff._files import StrPath, replacing
from firdiff.recordings.background import in_background
from firdiff.recordings.source import BLOCK, Block, Hints, Source, pick
from firdiff.timebase.clock import Clock

SUFFIXES = {f".{name.lower()}": name for name in soundfile.available_formats()} | {
    ".aif": "AIFF",
    ".oga": "OGG",
}
# These are far more often something else than sound.
for _suffix in (".raw", ".mat4", ".mat5", ".xi"):
    SUFFIXES.pop(_suffix, None)
# A WAV file counts its bytes in 32 bits.
WAV_LIMIT = 2**32 - 2**16


def is_audio(path: Path) -> bool:
    try:
        soundfile.info(path)
    except (soundfile.SoundFileError, TypeError):
        return False
    return True


def open_audio(path: Path, hints: Hints) -> Source:
    info = soundfile.info(path)
    if hints.time is not None or hints.time_unit is not None:
        raise ValueError("It is audio, which has no time column.")
    if hints.fs and hints.fs != info.samplerate:
        warnings.warn(
            f"The file says {info.samplerate} Hz, but {hints.fs:g} Hz is used.", stacklevel=2
        )
    if re.search(r"(?m)^data : \d+ \(should be", info.extra_info):
        warnings.warn("The file is shorter than its header says, so it may be cut.", stacklevel=2)
    names = [f"channel {k + 1}" for k in range(info.channels)]
    chosen = [
        pick(wanted, [[name] for name in names], "--columns") for wanted in hints.columns or ()
    ]

    # NumPy converts integers several times faster than libsndfile does.
    kind: Any = "int16" if info.subtype == "PCM_16" else "float64"

    def blocks() -> Iterator[Block]:
        # Some formats cannot seek, so each pass opens the file again.
        with soundfile.SoundFile(path) as file:
            while len(data := file.read(max(BLOCK // 4 // info.channels, 1), kind, always_2d=True)):
                data = data[:, chosen] if chosen else data
                yield Block(data * 2.0**-15 if kind == "int16" else data)

    # Only uncompressed files state their length exactly.
    exact = info.subtype.startswith(("PCM", "FLOAT", "DOUBLE")) and info.frames < 2**60
    samples = info.frames if exact else sum(len(block.data) for block in blocks())
    names = [names[k] for k in chosen] or names
    details = {"format": f"{info.format}, {info.subtype}"}
    return Source(
        names,
        [""] * len(names),
        Clock(samples, hints.fs or float(info.samplerate)),
        blocks,
        True,
        details=details,
    )


def write_audio(
    path: StrPath, blocks: Iterable[Array], source: Source, subtype: str | None
) -> float:
    """Write the blocks and return their peak. Nothing is written if any would be clipped."""
    format, channels = SUFFIXES[Path(path).suffix.lower()], len(source.names)
    subtype = subtype.upper() if subtype else None
    subtype = subtype or next(
        (s for s in ("FLOAT", "PCM_24") if soundfile.check_format(format, s)), None
    )
    subtype = subtype or soundfile.default_subtype(format)
    known = soundfile.available_subtypes(format)
    if subtype not in known:
        raise ValueError(f"{format} files hold {', '.join(known)}, not {subtype}.")
    rate = round(source.clock.fs)
    if not source.clock.is_plain or not 1 <= rate < 2**31 or abs(rate / source.clock.fs - 1) > 1e-6:
        raise ValueError(
            f"Audio needs even samples at a whole rate, not {source.clock.fs:.8g} Hz. "
            "Write a .csv file."
        )
    if format == "FLAC" and channels > 8:
        raise ValueError(f"FLAC holds at most 8 channels, not {channels}. Write a .wav file.")
    size = source.clock.samples * channels * {"DOUBLE": 8, "PCM_24": 3, "PCM_16": 2}.get(subtype, 4)
    if size > WAV_LIMIT and format in ("AIFF", "WAVEX", "AU"):
        raise ValueError(
            f"{format} files end at 4 GiB. Write a .wav file, which then becomes RF64."
        )
    format = "RF64" if format == "WAV" and size > WAV_LIMIT else format
    limit = {"FLOAT": float(np.finfo(np.float32).max), "DOUBLE": np.inf}.get(subtype, 1 + 1e-12)
    peak = 0.0
    with replacing(path) as temporary:
        try:
            with (
                soundfile.SoundFile(temporary, "w", rate, channels, subtype, format=format) as file,
                in_background(_write_block) as write,
            ):
                for block in blocks:
                    peak = max(peak, peak_of(block))
                    if limit < 2 and np.isnan(block).any():
                        raise ValueError(
                            f"{subtype} cannot hold the missing values. Write a float .wav file."
                        )
                    if peak <= limit:
                        write(file, block)
        except (soundfile.SoundFileError, AssertionError) as error:
            reason = getattr(error, "error_string", "the disk may be full")
            raise OSError(f"Cannot write {path}: {reason}") from None
        if peak > limit:
            raise ValueError(
                f"The result peaks at {peak:.4g}, and {format} {subtype} would clip it. Use "
                f"--normalize, or --gain {0.99 / peak:.3g}, or write a float .wav file."
            )
    return peak


def _write_block(file: soundfile.SoundFile, block: Array) -> None:
    # One very long write can crash the Ogg encoder.
    for start in range(0, len(block), 1 << 16):
        part = block[start : start + (1 << 16)]
        file.write(part.astype(np.float32) if file.subtype == "FLOAT" else part)


def peak_of(block: Array) -> float:
    highest, lowest = np.fmax.reduce(block, None, initial=0), np.fmin.reduce(block, None, initial=0)
    return float(max(highest, -lowest))
