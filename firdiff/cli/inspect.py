"""`firdiff inspect`."""

import json
from typing import Annotated

from typer import Argument, Option

from firdiff._text import one_line
from firdiff.cli import options


def inspect(
    path: Annotated[str, Argument(metavar="INPUT", help="Audio, a table, .npy or Parquet, or -.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    fs: options.Rate = None,
    time: options.Time = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
) -> None:
    """Show how a recording is understood."""
    from firdiff.recordings.reading import opened

    with opened(path, options.hints(fs, time, columns, time_unit, date_order, decimal)) as source:
        # Reading it all finds any row that `apply` would refuse.
        for _ in () if source.audio else source.blocks():
            pass
        if as_json:
            found = {
                "fs": source.clock.fs,
                "samples": source.clock.samples,
                "channels": source.names,
                "units": source.units,
            }
            print(json.dumps({**found, "even": source.clock.is_plain, **source.details}, indent=2))
            return
        channels = (
            f"{name} ({unit})" if unit else name for name, unit in zip(source.names, source.units)
        )
        lines = {
            "fs": f"{source.clock.fs:.8g} Hz"
            + ("" if source.clock.is_plain else " on average; the steps are uneven"),
            "samples": str(source.clock.samples),
            "channels": ", ".join(channels),
        }
        for key, value in {**lines, **source.details}.items():
            print(f"{key + ':':11}{one_line(value)}")
