"""`derivative` and `tune`: from noisy measurements, with nothing to set."""

from typing import Any

import numpy as np

from firdiff._checks import Array, positive, whole
from firdiff.estimation.estimators import Estimator, Fitted
from firdiff.estimation.local import Timeline
from firdiff.estimation.sizes import window_for
from firdiff.estimation.timestamps import Clock, clock_of, gaps, warn_of_gaps
from firdiff.estimation.tuning import Tuner, excerpt, studied
from firdiff.estimation.wraps import unwrap
from firdiff.filtering.buffers import apply, check_fits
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
) -> Any:
    """Return the derivative of noisy samples, in units per second, at each sample.

    With no size given, the filter is tuned to each channel. NaN and masked samples are fitted
    around.

    Args:
        fs: The sample rate in Hz. Give this or `t`.
        t: Each sample's time: seconds, integer nanoseconds since 1970, or datetimes. Uneven
            samples are fitted at their own times, and never across a long gap.
        length, window, cutoff: The size of the fit in samples, in seconds, or as the frequency
            in Hz at which the gain is 3 dB below the ideal. Give at most one.
        degree: The degree of the fit. With a size it defaults to 2, or `deriv` if that is higher.
        causal: Use only each sample's past. Tuning still looks at the whole record.
        period: The value at which `x` wraps, such as 360 or 65536.
        return_std: Also return each estimate's standard error due to noise.

    >>> derivative([0, 1, 9, 16], t=[0.0, 1.0, 3.0, 4.0], length=3).round(9) + 0
    array([0., 2., 6., 8.])
    """
    samples, deriv = as_samples(x), whole("deriv", deriv, 0)
    time = check_axis(axis, samples.ndim)
    check_fits(
        max(deriv + 1, 2, 0 if degree is None else whole("degree", degree, 0) + 1),
        samples.shape,
        axis,
    )
    clock = _clock(fs, t, samples.shape[time])
    size = window_for(clock.fs, deriv, degree, bool(causal), length, window, cutoff)
    if size and (clock.seconds is None or size.seconds is None):
        check_fits(size.length, samples.shape, axis)
    if size and clock.seconds is None and not (causal or return_std) and period is None:
        return apply(Fitted(size, clock.fs, deriv).design, samples, axis=axis, nan="omit")
    channels, timeline = _Channels(samples, time, period), None
    if clock.seconds is not None:
        timeline = Timeline(clock.seconds, gaps(clock.seconds))
        warn_of_gaps(clock.seconds, timeline.breaks)
    rows = channels.rows
    if size:
        estimators: list[Estimator] = [Fitted(size, clock.fs, deriv)] * len(rows)
    else:
        times = None if timeline is None else excerpt(timeline.t)
        tuner = Tuner(clock.fs, deriv, bool(causal), degree, times)
        estimators = tuner.each([excerpt(row) for row in rows])
    values = np.reshape([one.run(row, timeline) for one, row in zip(estimators, rows)], rows.shape)
    y = channels.restore(values, keep_level=deriv == 0)
    if not return_std:
        return y
    errors = np.reshape(
        [one.errors(row, timeline) for one, row in zip(estimators, rows)], rows.shape
    )
    return y, abs(channels.restore(errors))


def tune(x: Any, *, fs: float, deriv: int = 1, causal: bool = False, axis: int = -1) -> Design:
    """Return the exact FIR design that suits the signal and the noise in `x`.

    Several channels get one design. `derivative` applies the same taps, with better ends.
    """
    samples, deriv = as_samples(x), whole("deriv", deriv, 0, 8)
    time = check_axis(axis, samples.ndim)
    check_fits(max(deriv + 1, 2), samples.shape, axis)
    rows = _Channels(samples, time).rows
    channels = [excerpt(rows[i]) for i in studied(len(rows))]
    if not any(np.isfinite(x).sum() > max(deriv, 1) for x in channels):
        raise ValueError(f"x needs a channel with at least {max(deriv + 1, 2)} finite samples.")
    return Tuner(positive("fs", fs), deriv, bool(causal)).shared(channels).design


class _Channels:
    """Any array as rows of float64 over time. A complex channel is two rows."""

    def __init__(self, samples: Array, axis: int, period: float | None = None) -> None:
        moved, self.axis, self.dtype = (
            np.moveaxis(samples, axis, -1),
            axis,
            result_type(samples.dtype),
        )
        values, self.level = to_floats(moved, moved.ndim - 1, double_type(samples.dtype))
        self.shape, self.rows = values.shape, values.reshape(-1, values.shape[-1])
        if self.dtype.kind == "c":
            self.rows = np.concatenate([self.rows.real, self.rows.imag])
        if period is not None:
            self.rows = unwrap(self.rows, positive("period", period))

    def restore(self, rows: Array, keep_level: bool = False) -> Array:
        if self.dtype.kind == "c":
            rows = np.stack(np.split(rows, 2), axis=-1).view(complex)
        values = rows.reshape(self.shape)
        if keep_level and self.level is not None:
            values = values + self.level
        return np.moveaxis(values.astype(self.dtype, copy=False), -1, self.axis)


def _clock(fs: float | None, t: Any, samples: int) -> Clock:
    if (fs is None) == (t is None):
        raise ValueError(
            "Give either the sample rate fs or the timestamps t. For a slope per sample, fs=1."
        )
    return Clock(positive("fs", fs)) if t is None else clock_of(t, samples)
