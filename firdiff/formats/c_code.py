"""Headers for C and for CMSIS-DSP."""

import re
import textwrap

import numpy as np

from firdiff._checks import Array
from firdiff.formats.job import Job

FILTER = """
typedef struct {{
    {sample} history[{NAME}_LENGTH];
    long newest; /* negative until the first sample */
}} {name}_state;

static inline void {name}_init({name}_state *state)
{{
    long k;
    for (k = 0; k < {NAME}_LENGTH; k++) state->history[k] = 0;
    state->newest = -1;
}}

/* The first sample fills the history, so that an offset makes no start-up spike. */
static inline {total} {name}_step({name}_state *state, {sample} sample)
{{
    {total} sum = 0;
    long k, at;
    if (state->newest < 0) {{
        for (k = 0; k < {NAME}_LENGTH; k++) state->history[k] = sample;
    }}
    at = state->newest = (state->newest > 0 ? state->newest : {NAME}_LENGTH) - 1;
    state->history[at] = sample;
    for (k = 0; k < {NAME}_LENGTH; k++) {{
        sum += ({total}){name}_taps[k] * state->history[at];
        if (++at == {NAME}_LENGTH) at = 0;
    }}
    return sum;
}}
"""


def header(job: Job) -> str:
    return _header(job, _array(job, _c_type(job), job.values))


def whole_filter(job: Job) -> str:
    name, real = job.symbol, f"{job.symbol.upper()}_REAL"
    sample, total = ("int32_t", "int64_t") if job.fixed else (real, real)
    choice = f"#ifndef {real}\n#define {real} double /* or define it as float */\n#endif\n\n"
    table = (
        _array(job, _c_type(job), job.values)
        if job.fixed
        else choice + _array(job, real, job.values)
    )
    return _header(
        job, table + FILTER.format(name=name, NAME=name.upper(), sample=sample, total=total)
    )


def cmsis(job: Job) -> str:
    kind = {0: "f32", 16: "q15", 32: "q31"}[job.bits]
    name, taps = job.symbol.upper(), job.values[::-1]
    if kind == "q15":
        # An even count of at least 4. Zeros on the oldest samples leave the delay alone.
        taps = np.pad(taps, (max(len(taps) + len(taps) % 2, 4) - len(taps), 0))
    # Helium reads whole vectors, past the counted taps.
    padded = np.pad(taps, (0, -len(taps) % (8 if kind == "q15" else 4)))
    spare = {"f32": "2 * (block)", "q15": "(block)", "q31": "(block) + 8 * (((block) + 3) / 4)"}[
        kind
    ]
    macros = (
        f"/* arm_fir_init_{kind}(&fir, {name}_NUM_TAPS, {job.symbol}_taps, state, block); */\n"
        f"#define {name}_NUM_TAPS {len(taps)}\n"
        f"#define {name}_STATE_SIZE(block) ({name}_NUM_TAPS + {spare})\n\n"
    )
    if len(taps) > 65535:
        raise ValueError(f"CMSIS-DSP counts taps in 16 bits, so it cannot run {len(taps)}.")
    return _header(job, macros + _array(job, _c_type(job), padded))


def read(text: str, length: int) -> Array:
    body = re.search(r"_taps\[\d+\] = \{([^}]*)\}", text)
    if not body:
        raise ValueError("it is damaged: its array of taps is missing")
    words = body[1].replace(",", " ").split()
    single = any(word.endswith("f") for word in words)
    values = np.array([float(word.removesuffix("f")) for word in words], "f4" if single else float)
    counted = re.search(r"#define \w+_NUM_TAPS (\d+)", text)
    return (values[: int(counted[1])][::-1][:length] if counted else values).astype(float)


def _c_type(job: Job) -> str:
    if job.fixed:
        return f"int{8 if job.bits <= 8 else 16 if job.bits <= 16 else 32}_t"
    return "float" if job.values.dtype == np.float32 else "double"


def _array(job: Job, kind: str, values: Array) -> str:
    form = "{}" if job.fixed else "{:.8e}f" if values.dtype == np.float32 else "{:.16e}"
    text = ", ".join(map(form.format, values.tolist()))
    lines = textwrap.fill(
        text, 96, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
    return f"static const {kind} {job.symbol}_taps[{len(values)}] = {{\n{lines}\n}};\n"


def _header(job: Job, body: str) -> str:
    name, design = job.symbol.upper(), job.design
    return (
        f"{job.comments('/*', ' */')}"
        f"#ifndef FIRDIFF_{name}_H\n#define FIRDIFF_{name}_H\n\n#include <stdint.h>\n\n"
        f"#define {name}_LENGTH {len(design)}\n"
        f"#define {name}_FS {design.fs!r}\n"
        f"#define {name}_DELAY ({design.delay!r})\n"
        f"#define {name}_SCALE {job.output_scale!r}\n\n"
        f"{body}\n#endif\n"
    )
