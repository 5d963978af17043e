"""Files for FPGA tools and hardware description languages, and their readers."""

import re

import numpy as np

from firdiff._checks import Array
from firdiff.formats.job import Job


def coe(job: Job) -> str:
    return job.comments(";") + "radix=10;\ncoefdata=\n" + ",\n".join(job.numbers()) + ";\n"


def read_coe(text: str, length: int) -> Array:
    text = re.sub(r"(?m)^\s*;.*", "", text)
    found = re.search(r"(?is)radix\s*=\s*10\s*;.*coefdata\s*=([^;]*);", text)
    if not found:
        raise ValueError("it lacks 'radix=10;' followed by 'coefdata=…;'")
    return np.array(found[1].replace(",", " ").split(), float)


def mif(job: Job) -> str:
    rows = "".join(f"    {k} : {value};\n" for k, value in enumerate(job.numbers()))
    return (
        f"{job.comments('--')}WIDTH={job.bits};\nDEPTH={len(job.values)};\n"
        f"ADDRESS_RADIX=UNS;\nDATA_RADIX=DEC;\n\nCONTENT BEGIN\n{rows}END;\n"
    )


def read_mif(text: str, length: int) -> Array:
    return np.array(re.findall(r"(?m)^\s*\d+ : (-?\d+);", text), float)


def readmemh(job: Job) -> str:
    words = (f"{value % 2**job.bits:0{-(-job.bits // 4)}x}\n" for value in job.values.tolist())
    return job.comments("//") + "".join(words)


def read_readmemh(text: str, length: int) -> Array:
    width = re.search(r"Fixed point: (\d+) bits", text)
    if not width:
        raise ValueError("it is damaged: the width of its words is missing")
    half = 2 ** (int(width[1]) - 1)
    words = re.sub(r"//.*", "", text).split()
    return np.array([(int(word, 16) + half) % (2 * half) - half for word in words], float)


def vhdl(job: Job) -> str:
    name, design = job.symbol, job.design
    rows = ",\n".join(f"    {k} => to_signed({v}, {job.bits})" for k, v in enumerate(job.numbers()))
    return (
        f"{job.comments('--')}library ieee;\nuse ieee.numeric_std.all;\n\npackage {name}_pkg is\n"
        f"  constant {name}_length : natural := {len(design)};\n"
        f"  constant {name}_width : natural := {job.bits};\n"
        f"  constant {name}_delay : real := {design.delay:.16e};\n"
        f"  constant {name}_scale : real := {job.scale:.16e};\n"
        f"  type {name}_array is array (0 to {len(design) - 1})"
        f" of signed({job.bits - 1} downto 0);\n"
        f"  constant {name}_taps : {name}_array := (\n{rows}\n  );\nend package {name}_pkg;\n"
    )


def read_vhdl(text: str, length: int) -> Array:
    return np.array(re.findall(r"=> to_signed\((-?\d+),", text), float)
