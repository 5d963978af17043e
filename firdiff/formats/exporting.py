"""`export`, and the table of formats."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from firdiff._checks import Array, one_of
from firdiff._files import StrPath, replacing, write_bytes
from firdiff.formats import c_code, data, hardware
from firdiff.formats.fixed_point import quantize
from firdiff.formats.job import Job, design_flags, identifier
from firdiff.formats.observer_files import observer_content
from firdiff.formats.vectors import vectors as test_vectors
from firdiff.taps.model import Design, check_design

if TYPE_CHECKING:
    from firdiff.observers.model import Observer

# "any" is floats unless bits are given, and "integer" is 16 bits unless they are.
Numbers = Literal["any", "integer", "double", "unclipped", "single", "q15", "q31"]


@dataclass(frozen=True)
class Format:
    write: Callable[[Job], str | bytes]
    suffixes: tuple[str, ...]
    numbers: Numbers = "any"
    comments: bool = True
    remark: str = ""


# A suffix picks the first format that lists it.
FORMATS = {
    "json": Format(data.as_json, (".json",)),
    "csv": Format(data.commented_lines, (".csv",)),
    "txt": Format(data.lines, (".txt",), comments=False),
    "npy": Format(data.npy, (".npy",), comments=False),
    "npz": Format(data.npz, (".npz",), comments=False),
    "mat": Format(data.mat, (".mat",), comments=False),
    "c": Format(c_code.header, (".h",)),
    "c-filter": Format(c_code.whole_filter, (".h", ".c")),
    "cmsis-f32": Format(c_code.cmsis, (".h",), "single"),
    "cmsis-q15": Format(c_code.cmsis, (".h",), "q15", remark="No input can saturate arm_fir_q15."),
    "cmsis-q31": Format(c_code.cmsis, (".h",), "q31", remark="No input can wrap arm_fir_q31."),
    "coe": Format(
        hardware.coe, (".coe",), "integer", remark="Set quantization to Integer Coefficients."
    ),
    "intel-fir": Format(data.row, (".txt",), "integer", False, "Set coefficient scaling to None."),
    "mif": Format(hardware.mif, (".mif",), "integer"),
    "readmemh": Format(hardware.readmemh, (".mem", ".hex"), "integer"),
    "vhdl": Format(hardware.vhdl, (".vhd", ".vhdl"), "integer"),
    "sox": Format(
        data.commented_lines,
        (".sox", ".fir"),
        "unclipped",
        remark="SoX advances its output by {advance} samples. That leaves a delay of {left:g}.",
    ),
    "wav": Format(
        data.wav,
        (".wav",),
        "double",
        False,
        "Turn off the convolver's normalisation. ffmpeg 5.1 also doubles the gain.",
    ),
    "gnuradio": Format(data.row, (".csv",), comments=False),
}


def export(
    design: "Design | Observer",
    path: StrPath,
    *,
    format: str | None = None,
    name: str | None = None,
    bits: int | None = None,
    vectors: StrPath | None = None,
) -> None:
    """Write the taps to a coefficient file. The same design always gives the same bytes.

    An observer can be written too, as json, npz or c.

    Args:
        format: One of json, csv, txt, npy, npz, mat, c, c-filter, cmsis-f32, cmsis-q15,
            cmsis-q31, coe, intel-fir, mif, readmemh, vhdl, sox, wav and gnuradio. By default
            the suffix of `path` picks it.
        name: Replaces the design's name, from which C and VHDL identifiers are made.
        bits: Write integers of this width, from `quantize`. FPGA formats default to 16.
        vectors: Also write a CSV file here, with a test input and its bit-exact output.
    """
    format = choose_format(path, format)
    if isinstance(design, Design) or not hasattr(design, "input_taps"):
        write(prepare(check_design(design), format, name, bits), format, path, vectors)
    elif bits is not None or vectors is not None:
        raise ValueError("An observer exports as floats, with no bits and no vectors.")
    else:
        write_bytes(path, observer_content(design, format, "observer" if name is None else name))


def choose_format(path: StrPath, format: str | None) -> str:
    if format is not None:
        return one_of("format", format, FORMATS)
    for key, row in FORMATS.items():
        if Path(path).suffix.lower() in row.suffixes:
            return key
    raise ValueError(f"The suffix of {path} names no format. Give a format: {', '.join(FORMATS)}.")


def prepare(design: Design, format: str, name: str | None, bits: int | None) -> Job:
    row = FORMATS[format]
    design = design if name is None else replace(design, name=name)
    width = {"q15": 16, "q31": 32}.get(row.numbers)
    if bits not in (None, width) and row.numbers not in ("any", "integer"):
        holds = f"always has {width} bits" if width else "holds floats"
        raise ValueError(f"The format {format} {holds}, so bits={bits} does not apply.")
    stored = width or (16 if bits is None and row.numbers == "integer" else bits)
    fixed = None if stored is None else quantize(design, stored, headroom=bool(width))
    values, scale = (fixed.taps, fixed.scale) if fixed else _floats(design.taps, row.numbers)

    flags = design_flags(design)
    command = f"firdiff design {flags}" if flags else "firdiff export DESIGN.json"
    command += f" --format {format}" + f" --bits {bits}" * (bits is not None)
    command += f" --name {identifier(design.name)}" * (name is not None)
    command += f" -o {identifier(design.name)}{row.suffixes[0]}"
    advance = (len(design) - 1) // 2
    remarks = (row.remark.format(advance=advance, left=design.delay - advance),) * bool(row.remark)
    shift = width - 1 if width else 0
    return Job(design, values, scale, fixed, command, row.write is c_code.cmsis, shift, remarks)


def content(job: Job, format: str) -> bytes:
    written = FORMATS[format].write(job)
    return written.encode("ascii") if isinstance(written, str) else written


def write(job: Job, format: str, path: StrPath | None, vectors: StrPath | None) -> None:
    files = {} if path is None else {path: content(job, format)}
    if vectors is not None:
        if path is not None and Path(vectors).resolve() == Path(path).resolve():
            raise ValueError(f"vectors must be another file than {path}.")
        files[vectors] = test_vectors(job).encode()
    with ExitStack() as stack:
        for target, body in files.items():
            stack.enter_context(replacing(target)).write_bytes(body)


def _floats(taps: Array, numbers: Numbers) -> tuple[Array, float]:
    """Scale by a power of two, which loses nothing, where the consumer's range needs it."""
    total = float(abs(taps).sum())
    outside = (
        total > 1 if numbers == "unclipped" else numbers == "single" and not 1e-20 < total < 1e20
    )
    scale = 2.0 ** math.ceil(math.log2(total)) if outside else 1.0
    return (taps / scale).astype(np.float32 if numbers == "single" else float), scale
