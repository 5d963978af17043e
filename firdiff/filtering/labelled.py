"""pandas and xarray objects: unwrap the samples, and put the labels back on the result.

Neither library is imported here. If the user holds one of their objects, it is loaded already.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from firdiff._units import SECONDS

# Runs on (samples, axis), and returns a tuple of results.
Work = Callable[[Any, int], tuple[Any, ...]]


def is_from(x: Any, module: str, *names: str) -> bool:
    library = sys.modules.get(module)
    return library is not None and isinstance(x, tuple(getattr(library, name) for name in names))


def labelled(x: Any, axis: int, dim: Any) -> "Frame | DataArray | None":
    if type(x) is not np.ndarray:
        if is_from(x, "xarray", "DataArray"):
            return DataArray(x, axis, dim)
        if is_from(x, "pandas", "Series", "DataFrame") and dim is None:
            if axis not in (0, -1):
                raise ValueError(f"pandas objects are filtered along their index, not axis={axis}.")
            return Frame(x)
    if dim is not None:
        raise ValueError(
            f"dim={dim!r} is for an xarray DataArray, not {type(x).__name__}. Use axis."
        )
    return None


@dataclass(frozen=True)
class Frame:
    """A pandas Series or DataFrame."""

    x: Any

    def clock(self) -> Any:
        """Return the index as times, or None if it only numbers the rows."""
        index = self.x.index
        if hasattr(index, "to_timestamp"):
            return index.to_timestamp()
        # Dropping rows turns a RangeIndex into plain integers, which are no clock either.
        counted = (
            index.dtype.kind in "iu"
            and index.name is None
            and not (len(index) and index[0] > 10**17)
        )
        return index if index.dtype.kind in "mMfiu" and not counted else None

    def run(self, work: Work, deriv: int, first: int = 0) -> tuple[Any, ...]:
        """`first` is the label of the first output, where there are fewer outputs than samples."""
        x, pandas = self.x, sys.modules["pandas"]
        if x.ndim == 1:
            results = work(_values(x), 0)
            return tuple(
                pandas.Series(y, _part(x.index, first, len(y)), name=x.name) for y in results
            )
        columns = [_values(x.iloc[:, k]) for k in range(x.shape[1])]
        if len({column.dtype for column in columns}) == 1:
            results = tuple(dict(enumerate(y)) for y in work(np.stack(columns), 1))
        else:
            # One at a time, so that large integers and float32 keep what their type gives them.
            results = tuple(
                dict(enumerate(y)) for y in zip(*(work(column, 0) for column in columns))
            )
        if not results:
            raise ValueError("The DataFrame has no columns.")
        frames = (pandas.DataFrame(y, _part(x.index, first, len(y[0]))) for y in results)
        return tuple(frame.set_axis(x.columns, axis=1) for frame in frames)


class DataArray:
    def __init__(self, x: Any, axis: int, dim: Any) -> None:
        if dim is None and axis == -1 and x.ndim > 1:
            raise ValueError(f"Name the dimension of time with dim=, one of {x.dims}.")
        if dim is not None and dim not in x.dims:
            raise ValueError(f"dim must be one of {x.dims}, not {dim!r}.")
        if dim is None and not -x.ndim <= axis < x.ndim:
            raise ValueError(f"axis={axis} is not one of the dimensions {x.dims}.")
        self.x, self.dim = x, x.dims[axis] if dim is None else dim

    def clock(self) -> Any:
        if self.dim not in self.x.coords:
            return None
        times, unit = (
            self.x.get_index(self.dim),
            str(self.x[self.dim].attrs.get("units", "")).split(),
        )
        if times.dtype.kind in "fiu" and unit:
            # A coordinate in any other unit is no clock.
            seconds = SECONDS.get(unit[0].lower())
            return seconds and np.asarray(times - times[0], float) * seconds
        return times

    def run(self, work: Work, deriv: int, first: int = 0) -> tuple[Any, ...]:
        axis, wrapped = self.x.get_axis_num(self.dim), []
        for y in work(self.x.data, axis):
            kept = _part(np.arange(self.x.shape[axis]), first, y.shape[axis])
            result = self.x.isel({self.dim: slice(kept[0], kept[-1] + 1)}).copy(deep=False, data=y)
            # Packing chosen for the signal would clip its derivative on saving.
            result.encoding = {}
            if deriv and "units" in result.attrs:
                result.attrs = {**result.attrs, "units": f"{result.attrs['units']} s-{deriv}"}
            wrapped.append(result)
        return tuple(wrapped)


def _values(series: Any) -> Any:
    dtype = series.dtype
    if dtype.kind not in "biufc":
        raise TypeError(
            f"Column {series.name!r} holds {dtype}, not numbers. Select the channels first."
        )
    if isinstance(dtype, np.dtype):
        return series.to_numpy()
    return (
        series.to_numpy(float, na_value=np.nan)
        if series.hasnans
        else series.to_numpy(dtype.numpy_dtype)
    )


def _part(labels: Any, first: int, count: int) -> Any:
    if count < len(labels) and not 0 <= first <= len(labels) - count:
        raise ValueError(
            "With this delay, edge='valid' gives estimates beyond the labels. Use edge='nan'."
        )
    return labels if count == len(labels) else labels[first : first + count]
