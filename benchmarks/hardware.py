"""The size of the generated Verilog on an iCE40, by Yosys."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from timing import publish, table

import firdiff

# Taps, bits in a tap, bits in a sample, and the period.
CASES = ((11, 12, 12, None), (21, 16, 16, None), (21, 16, 16, 65536), (101, 16, 16, None))


def cells(folder: Path) -> list[int]:
    script = "read_verilog v.v; synth_ice40 -top v; tee -o cells stat"
    subprocess.run(["yosys", "-q", "-p", script], cwd=folder, check=True)
    report = (folder / "cells").read_text()
    kinds = ("SB_LUT4", "SB_CARRY", r"SB_DFF\w*")
    return [sum(map(int, re.findall(rf"{kind} +(\d+)", report))) for kind in kinds]


def main() -> None:
    if not shutil.which("yosys"):
        print("Skipped: needs Debian's yosys.")
        return
    rows = []
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "v.v")
        for length, bits, input_bits, period in CASES:
            options = {"bits": bits, "input_bits": input_bits, "period": period}
            firdiff.export(firdiff.design(length), path, name="v", **options)
            latency = re.search(r"by (\d+) clocks", path.read_text())[1]
            rows.append([length, *options.values(), latency, *cells(path.parent)])
    header = "Taps,Tap bits,Input bits,Period,Latency (clocks),LUTs,Carry cells,Flip-flops"
    version = subprocess.check_output(["yosys", "-V"], text=True).split(" (")[0]
    publish("hardware", f"{version}.\n\n{table(header.split(','), rows)}")
