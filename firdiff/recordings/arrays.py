"""Tables that come with types: NumPy's .npy files and Parquet."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from firdiff.recordings.source import BLOCK, Hints
from firdiff.recordings.table import Rows, Table
from firdiff.recordings.text.cells import Kind, kind
from firdiff.recordings.text.columns import choose_columns
from firdiff.recordings.text.layout import MAX_COLUMNS
from firdiff.timebase.headings import Heading, heading

Batches = Callable[[], Iterator[list[Any]]]


def open_npy(path: Path, hints: Hints) -> Table:
    def mapped() -> np.ndarray:
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except Exception as error:
            # NumPy raises many kinds of error for a damaged header.
            raise ValueError(f"It is not a .npy file of numbers: {error}") from None

    shape, fields = mapped().shape, mapped().dtype.names
    width = len(fields) if fields else shape[-1] if len(shape) == 2 else 1
    if len(shape) not in ((1,) if fields else (1, 2)) or width > min(
        max(shape[0], 64), MAX_COLUMNS
    ):
        raise ValueError(f"It has shape {shape}, but it must be samples, or samples × channels.")
    step = BLOCK // max(width, 1)

    def batches() -> Iterator[list[Any]]:
        for start in range(0, shape[0], step):
            # A fresh map for each block, so that the pages already read can be let go.
            part = mapped()[start : start + step]
            parts = [part[name] for name in fields] if fields else part.reshape(len(part), -1).T
            yield [pa.array(np.array(column, column.dtype.newbyteorder("="))) for column in parts]

    # Without names, nothing says that a column is time.
    names = fields or [f"channel {k + 1}" for k in range(width)]
    return _typed_table([heading(name) for name in names], batches, hints)


def open_parquet(path: Path, hints: Hints) -> Table:
    from pyarrow import parquet

    names = parquet.read_schema(path).names

    def batches() -> Iterator[list[Any]]:
        with parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            for batch in file.iter_batches(max(BLOCK // len(names), 1), use_threads=False):
                yield batch.columns

    # pandas stores an index that has no name under this one.
    return _typed_table(
        [heading("" if n.startswith("__index_level") else n) for n in names], batches, hints
    )


def _typed_table(headings: list[Heading], batches: Batches, hints: Hints) -> Table:
    first = next(batches(), None)
    if not first:
        raise ValueError("It holds no rows.")
    kinds, texts = [_kind(column) for column in first], []
    for i, column in enumerate(first):
        if pa.types.is_duration(column.type):
            headings[i] = heading(headings[i].name or "time", column.type.unit)
        usable = kinds[i] in ("number", "date")
        texts.append(
            [text or "" for text in _text(column[:400]).to_pylist()]
            if usable
            else [""] * len(column[:400])
        )
    if "number" not in kinds:
        raise ValueError("It has no column of real numbers.")
    columns = choose_columns(headings, kinds, list(map(list, zip(*texts))), [], hints)

    def rows() -> Iterator[Rows]:
        done = 0
        for batch in batches():
            values = [_numeric(batch[i]).cast(pa.float64(), safe=False) for i in columns.channels]
            data = np.stack([column.to_numpy(zero_copy_only=False) for column in values], axis=1)
            stamps = [_text(batch[i]) for i in columns.time]
            joined = pc.binary_join_element_wise(*stamps, " ") if stamps else None
            yield Rows(data, joined, lambda index, done=done: f"row {done + index + 1}")  # type: ignore[misc]
            done += len(data)

    return Table(columns, rows, rows, {})


def _kind(column: Any) -> Kind:
    types, given = pa.types, column.type
    if any(
        test(given)
        for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_duration)
    ):
        return "number"
    if types.is_string(given) or types.is_large_string(given):
        return "date" if kind(column[0].as_py() or "") == "date" else "text"
    return "date" if types.is_temporal(given) else "text"


def _numeric(column: Any) -> Any:
    return column.cast(pa.int64()) if pa.types.is_duration(column.type) else column


def _text(column: Any) -> Any:
    return _numeric(column).cast(pa.string())
