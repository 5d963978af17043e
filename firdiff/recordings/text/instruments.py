"""Formats that name themselves in their first lines, and that the general rules cannot serve."""

import re
from collections.abc import Callable
from dataclasses import replace

from firdiff.recordings.text.cells import Kind
from firdiff.recordings.text.sample import Sample
from firdiff.timebase.headings import Heading, heading

Lines = list[list[str]]
LENGTHS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}


def recognised(sample: Sample, lines: Lines) -> tuple[Sample, str | None]:
    """Given the cells of the first lines, return what their format adds, and its name."""
    start = "\n".join("\t".join(row) for row in lines)
    for name, signature, amend in FORMATS:
        if re.search(signature, start):
            return amend(sample, lines), name
    return sample, None


def _after(lines: Lines, key: str) -> list[str]:
    """Return the cells that follow the first cell called `key`."""
    return next((row[row.index(key) + 1 :] for row in lines if key in row), [])


def _titled(sample: Sample, titles: dict[int, Heading]) -> Sample:
    given = sample.given or [heading("")] * len(sample.kinds)
    return replace(sample, given=[titles.get(i, one) for i, one in enumerate(given)])


def _with_unit(sample: Sample, unit: str, pattern: str) -> Sample:
    fitting = ((i, one) for i, one in enumerate(sample.given or ()) if re.search(pattern, one.name))
    return _titled(sample, {i: heading(one.name, unit) for i, one in fitting})


def _trc(sample: Sample, lines: Lines) -> Sample:
    unit = dict(zip(lines[1], lines[2])).get("Units", "")
    names = {
        i: heading(re.sub(r"( [XYZ])\d+$", r"\1", one.name))
        for i, one in enumerate(sample.given or ())
    }
    return _with_unit(_titled(sample, names | {1: heading("Time (s)")}), unit, r" [XYZ]$")


def _motive(sample: Sample, lines: Lines) -> Sample:
    unit = "".join(_after(lines, "Length Units")[:1])
    return _with_unit(sample, LENGTHS.get(unit.lower(), unit), r"Position [XYZ]$")


def _vicon(sample: Sample, lines: Lines) -> Sample:
    return replace(sample, index=(0, 1), step=1 / float(lines[1][0]))


def _deeplabcut(sample: Sample, lines: Lines) -> Sample:
    return _titled(sample, {0: heading("frame")})


def _labchart(sample: Sample, lines: Lines) -> Sample:
    names = list(filter(None, _after(lines, "ChannelTitle=")))
    units = _after(lines, "UnitName=") or [
        cell.partition(" ")[2] for cell in _after(lines, "Range=")
    ]
    columns = list(sample.numbers)[-len(names) :]
    titles = {
        i: heading(name, unit.strip("*"))
        for i, name, unit in zip(columns, names, units + [""] * len(names))
    }
    time = {0: heading("Time (s)")} if 0 not in titles else {}
    return _titled(sample, time | titles)


def _thermal_analysis(sample: Sample, lines: Lines) -> Sample:
    signals = ((re.fullmatch(r"Sig(\d+)", row[0]), row[1:]) for row in lines if row)
    return _titled(
        sample, {int(key[1]) - 1: heading(" ".join(rest)) for key, rest in signals if key}
    )


def _tektronix(sample: Sample, lines: Lines) -> Sample:
    """The settings stand to the left of the samples."""
    name, unit, time = (
        "".join(_after(lines, key)[:1]) for key in ("Source", "Vertical Units", "Horizontal Units")
    )
    settings: list[Kind] = ["empty"] * 3
    titles = {3: heading("Time" if time in ("s", "") else "x", time or "s"), 4: heading(name, unit)}
    return replace(_titled(sample, titles), kinds=settings + sample.kinds[3:])


FORMATS: tuple[tuple[str, str, Callable[[Sample, Lines], Sample]], ...] = (
    ("TRC markers", r"\APathFileType.*\n.*\n.*\n", _trc),
    ("Motive", r"\AFormat Version\t.*Length Units", _motive),
    (
        "Vicon Nexus",
        r"\A(Trajectories|Devices|Model Outputs|Joints|Segments|Objects)\t*\n[1-9]\d*(\.\d+)?\t*\n",
        _vicon,
    ),
    ("DeepLabCut", r"\Ascorer\t", _deeplabcut),
    ("LabChart", r"(?s)\AInterval=.*\nChannelTitle=\t\S", _labchart),
    ("TA Instruments", r"(?s)\nNsig\t\d+.*\nSig1\t", _thermal_analysis),
    ("Tektronix", r"\ARecord Length\t[^\t]*\t[^\t]*\t[-+\d]", _tektronix),
)
