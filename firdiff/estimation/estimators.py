"""The ways to differentiate one real channel."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from firdiff._checks import Array
from firdiff.estimation.averaging import Average
from firdiff.estimation.local import Timeline, Window
from firdiff.filtering.applying import apply
from firdiff.filtering.edges import aligned
from firdiff.taps.model import Design
from firdiff.taps.sampling import design


class Estimator(Protocol):
    """`timeline` holds the times of uneven samples, and is None for even ones."""

    @property
    def design(self) -> Design:
        """The FIR filter, which for uneven times is the one that even times would give."""

    @property
    def reach(self) -> int:
        """How many samples around an output can bear on it."""

    def run(self, x: Array, timeline: Timeline | None) -> Array: ...

    def errors(self, x: Array, timeline: Timeline | None) -> Array:
        """Return the standard error that noise gives each output of `run`."""


@dataclass(frozen=True)
class Given:
    """A design of the user's, which takes the samples to be evenly spaced."""

    design: Design

    @property
    def reach(self) -> int:
        return len(self.design) + math.ceil(abs(self.design.delay))

    def run(self, x: Array, timeline: Timeline | None) -> Array:
        return apply(self.design, x, nan="omit")

    def errors(self, x: Array, timeline: Timeline | None) -> Array:
        start, stop = aligned(self.design).inside(len(x))
        errors = np.full(len(x), np.nan)
        errors[start:stop] = self.design.noise_gain * _even(len(x), 1).noise(x)
        return errors


@dataclass(frozen=True)
class Fitted:
    """Polynomial fits over a window, which for even samples are an FIR filter."""

    window: Window
    fs: float
    deriv: int

    @cached_property
    def design(self) -> Design:
        length, delay = self.window.length, 0 if self.window.causal else self.window.length // 2
        return design(length, self.window.degree, self.deriv, fs=self.fs, delay=delay)

    @property
    def reach(self) -> int:
        return self.window.length

    def run(self, x: Array, timeline: Timeline | None) -> Array:
        if timeline or (self.window.tuned and not np.isfinite(x).all()):
            return (timeline or _even(len(x), self.fs)).fit(x, self.window, self.deriv)[0]
        y, window = apply(self.design, x, nan="omit"), replace(self.window, seconds=None)
        if window.causal:
            start = x[: window.length - 1]
            y[: len(start)] = _even(len(start), self.fs).fit(start, window, self.deriv)[0]
        return y

    def errors(self, x: Array, timeline: Timeline | None) -> Array:
        line, length = timeline or _even(len(x), self.fs), self.window.length
        window = self.window if timeline else replace(self.window, seconds=None)
        if timeline or not np.isfinite(x).all() or len(x) < 2 * length:
            return _scaled(line.fit(x, window, self.deriv)[1], line.noise(x))
        ends = np.r_[:length, len(x) - length : len(x)]
        gains = np.full(len(x), self.design.noise_gain)
        gains[ends] = line.fit(x, window, self.deriv, ends)[1]
        return _scaled(gains, line.noise(x))


@dataclass(frozen=True)
class Modelled:
    """The average over signal models. `patch` fills in missing samples first.

    `unit` is that of the models' noise, or None if they were tuned on several channels.
    """

    average: Average
    patch: Window | None = None
    unit: float | None = None

    @property
    def design(self) -> Design:
        return self.average.design

    @property
    def reach(self) -> int:
        return self.average.size * self.average.block + (self.patch.length if self.patch else 0)

    def run(self, x: Array, timeline: Timeline | None) -> Array:
        if not self.average.causal:
            return self.average.run(patched(x, self.patch))
        y, start = apply(self.design, x, nan="omit"), self._start(x)[0]
        y[: len(start)] = start
        return y

    def errors(self, x: Array, timeline: Timeline | None) -> Array:
        # Patched samples carry no noise of their own, so the estimate of it comes out low.
        own = self.average.noise[0] / (np.isfinite(x).mean() if self.patch else 1)
        noise = _even(len(x), 1).noise(x) if self.unit is None else own * self.unit
        if not self.average.causal:
            return _scaled(self.average.gains(len(x)), noise)
        gains, start = np.full(len(x), self.design.noise_gain), self._start(x)[1]
        gains[: len(start)] = start
        return _scaled(gains, noise)

    def _start(self, x: Array) -> tuple[Array, Array]:
        """Return the first causal outputs and their noise gains, from windows that grow."""
        ladder, deriv = self.average.ladder, self.average.deriv
        count = len(ladder[0]) - 1
        horizon = Window(count, max(deriv, 1), causal=True)
        parts = [_even(count, self.design.fs).fit(x[:count], horizon, deriv)]
        for short, longer in pairwise(ladder):
            y = apply(short, x[: len(longer) - 1], edge="valid", nan="omit")
            parts.append((y, np.full(len(y), short.noise_gain)))
        values, gains = map(np.concatenate, zip(*parts))
        return values, gains


def patched(x: Array, patch: Window | None) -> Array:
    """Fill in missing samples from a fit to their neighbours."""
    if patch is None:
        return x
    missing, filled = np.flatnonzero(~np.isfinite(x)), x.copy()
    values, gains = _even(len(x), 1).fit(x, patch, 0, missing)
    # A guess much noisier than a sample is no stand-in for one.
    filled[missing] = np.where(gains < 2, values, np.nan)
    return filled


def _scaled(gains: Array, noise: float) -> Array:
    return np.where(np.isinf(gains), np.inf, np.where(np.isinf(gains), 0, gains) * noise)


def _even(samples: int, fs: float) -> Timeline:
    return Timeline(np.arange(samples) / fs)
