"""`derivative` and `tune`: from noisy measurements, with nothing to set."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from firdiff._checks import Array, positive, whole
from firdiff.estimation.estimators import Estimator, Fitted
from firdiff.estimation.local import Timeline, Window
from firdiff.estimation.sizes import window_for
from firdiff.estimation.timestamps import Clock, clock_of, gaps, warn_of_gaps
from firdiff.estimation.tuning import MAX_TUNED, Tuner, excerpt, studied
from firdiff.estimation.wraps import Unwrapper
from firdiff.filtering.applying import apply, check_fits
from firdiff.filtering.labelled import is_from, labelled
from firdiff.filtering.lazy import check_lazy, is_lazy, overlap
from firdiff.filtering.samples import as_samples, check_axis, double_type, result_type, to_floats
from firdiff.taps.model import Design


def derivative(
    x: Any,
    *,
    fs: float | None = None,
    t: Any = None,
    deriv: int = 1,
    length: int | None = None,
    window: float | None = None,
    cutoff: float | None = None,
    degree: int | None = None,
    causal: bool = False,
    period: float | None = None,
    axis: int = -1,
    return_std: bool = False,
    dim: Hashable | None = None,
) -> Any:
    """Return the derivative of noisy samples, in units per second, at each sample.

    With no size given, the filter is tuned to each channel. NaN and masked samples are fitted
    around. pandas and xarray objects keep their labels, which can also supply the times.

    Args:
        fs: The sample rate in Hz. Give this or `t`.
        t: Each sample's time: seconds, integer nanoseconds, or datetimes. Uneven
            samples are fitted at their own times, and never across a long gap.
        length, window, cutoff: The size of the fit in samples, in seconds, or as the frequency
            in Hz at which the gain is 3 dB below the ideal. Give at most one.
        degree: The degree of the fit. With a size it defaults to 2, or `deriv` if that is higher.
        causal: Use only each sample's past. Tuning still looks at the whole record.
        period: The value at which `x` wraps, such as 360 or 65536.
        return_std: Also return each estimate's standard error due to noise.
        dim: The dimension of time in an xarray DataArray.

    >>> derivative([0, 1, 9, 16], t=[0.0, 1.0, 3.0, 4.0], length=3).round(9) + 0
    array([0., 2., 6., 8.])
    """
    deriv, labels = whole("deriv", deriv, 0), labelled(x, axis, dim)
    if labels and fs is None and t is None and (t := labels.clock()) is None:
        raise ValueError("The labels hold no times: row numbers are not a clock. Give fs or t.")
    period = None if period is None else positive("period", period)

    def work(values: Any, given_axis: int) -> tuple[Any, ...]:
        samples = check_lazy(values) if is_lazy(values) else as_samples(values)
        time = check_axis(given_axis, samples.ndim)
        least = 1 + max(deriv, 1, 0 if degree is None else whole("degree", degree, 0))
        _check_count(least, samples.shape, time)
        clock = _clock(fs, t, samples.shape[time])
        size = window_for(clock.fs, deriv, degree, bool(causal), length, window, cutoff)
        if size and (clock.seconds is None or size.seconds is None):
            check_fits(size.length, samples.shape, given_axis)
        if size and clock.seconds is None and not (causal or return_std or period):
            return (apply(Fitted(size, clock.fs, deriv).design, samples, axis=time, nan="omit"),)
        timeline = None if clock.seconds is None else Timeline(clock.seconds, gaps(clock.seconds))
        if timeline:
            warn_of_gaps(timeline.t, timeline.breaks)
        tuner = Tuner(
            clock.fs, deriv, bool(causal), degree, excerpt(timeline.t) if timeline else None
        )
        task = _Task(time, tuner, size, timeline, period, bool(return_std))
        return task.lazily(samples) if is_lazy(samples) else task.run(samples)

    results = labels.run(work, deriv) if labels else work(x, axis)
    return results if return_std else results[0]


def tune(x: Any, *, fs: float, deriv: int = 1, causal: bool = False, axis: int = -1) -> Design:
    """Return the exact FIR design that suits the signal and the noise in `x`.

    Several channels get one design. `derivative` applies the same taps, with better ends.
    """
    axis = 0 if is_from(x, "pandas", "DataFrame") else axis
    samples, deriv = as_samples(x), whole("deriv", deriv, 0, 8)
    time = check_axis(axis, samples.ndim)
    _check_count(max(deriv + 1, 2), samples.shape, time)
    rows = _Channels(samples, time).rows
    channels = [excerpt(rows[i]) for i in studied(len(rows))]
    if not any(np.isfinite(x).sum() > max(deriv, 1) for x in channels):
        raise ValueError(f"x needs a channel with at least {max(deriv + 1, 2)} finite samples.")
    return Tuner(positive("fs", fs), deriv, bool(causal)).shared(channels).design


@dataclass(frozen=True)
class _Task:
    """The checked arguments of `derivative`."""

    axis: int
    tuner: Tuner
    size: Window | None
    timeline: Timeline | None
    period: float | None
    with_errors: bool

    def run(self, samples: Array) -> tuple[Array, ...]:
        channels, tuner = _Channels(as_samples(samples), self.axis), self.tuner
        rows, line = channels.rows, self.timeline
        if self.period:
            rows = Unwrapper(len(rows), self.period, tuner.fs)(rows, line.t if line else None)
        if self.size:
            estimators: list[Estimator] = [Fitted(self.size, tuner.fs, tuner.deriv)] * len(rows)
        else:
            estimators = tuner.each([excerpt(row) for row in rows])
        values = np.reshape([one.run(row, line) for one, row in zip(estimators, rows)], rows.shape)
        y = channels.restore(values, keep_level=tuner.deriv == 0)
        if not self.with_errors:
            return (y,)
        errors = np.reshape(
            [one.errors(row, line) for one, row in zip(estimators, rows)], rows.shape
        )
        return y, abs(channels.restore(errors))

    def lazily(self, x: Any) -> tuple[Any, ...]:
        dtype = result_type(x.dtype)
        if not self.size and x.size // x.shape[self.axis] * (1 + (dtype.kind == "c")) > MAX_TUNED:
            # These share one filter, which depends on all of them.
            x = x.rechunk(-1)
        # Tuning, noise estimates, true times and whole turns each need the whole axis.
        local = self.size and not (
            self.timeline or self.with_errors or (self.period and not self.tuner.deriv)
        )
        reach = self.size.length if self.size and local else None
        types = (dtype, np.finfo(dtype).dtype)[: 1 + self.with_errors]
        return tuple(
            overlap(partial(self._part, k), x, self.axis, reach, kind)
            for k, kind in enumerate(types)
        )

    def _part(self, index: int, chunk: Array) -> Array:
        return replace(self, with_errors=bool(index)).run(chunk)[index]


class _Channels:
    """Any array as rows of float64 over time. A complex channel is two rows."""

    def __init__(self, samples: Array, axis: int) -> None:
        moved, self.axis, self.dtype = (
            np.moveaxis(samples, axis, -1),
            axis,
            result_type(samples.dtype),
        )
        values, self.level = to_floats(moved, moved.ndim - 1, double_type(samples.dtype))
        self.shape, self.rows = values.shape, values.reshape(-1, values.shape[-1])
        if self.dtype.kind == "c":
            self.rows = np.concatenate([self.rows.real, self.rows.imag])

    def restore(self, rows: Array, keep_level: bool = False) -> Array:
        if self.dtype.kind == "c":
            rows = np.stack(np.split(rows, 2), axis=-1).view(complex)
        values = rows.reshape(self.shape)
        if keep_level and self.level is not None:
            values = values + self.level
        return np.moveaxis(values.astype(self.dtype, copy=False), -1, self.axis)


def _check_count(least: int, shape: tuple[int, ...], axis: int) -> None:
    if shape[axis] < least:
        hint = " Does time run along another axis?" * (max(shape) >= least)
        raise ValueError(
            f"axis {axis} has {shape[axis]} samples, and this derivative needs {least}.{hint}"
        )


def _clock(fs: float | None, t: Any, samples: int) -> Clock:
    if (fs is None) == (t is None):
        raise ValueError(
            "Give either the sample rate fs or the timestamps t. For a slope per sample, fs=1."
        )
    return Clock(positive("fs", fs)) if t is None else clock_of(t, samples)
