"""Local polynomial fits at the samples' own times, and their choice by cross-validation."""

import math
from dataclasses import dataclass, field

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.engines.local_fit import fit_windows

MAX_SCORED = 1500
MAX_WINDOW = 20_001
SHORT_RUN = 8


@dataclass(frozen=True)
class Window:
    """A fit of `degree` over `length` samples, or over `seconds` where they are given.

    A `tuned` fit can have a high degree, which must not reach across a long run of missing samples.
    """

    length: int
    degree: int
    causal: bool = False
    seconds: float | None = None
    tuned: bool = False


@dataclass(frozen=True)
class Timeline:
    """Times in seconds, and the first sample after each gap. No window crosses a gap."""

    t: Array
    breaks: Array = field(default_factory=lambda: np.empty(0, int))

    def fit(
        self, x: Array, window: Window, deriv: int, index: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the estimates at the samples `index` (by default all), and their noise gains."""
        index = np.arange(len(x)) if index is None else index
        line = self
        if window.tuned:
            holes = _holes(x, max(SHORT_RUN, window.length // 4))
            line = Timeline(self.t, np.union1d(self.breaks, holes))
        starts, stops = line._bounds(window, index)
        degrees = np.full(len(index), window.degree)
        if window.causal:
            # The expanding horizon: as high a degree as the samples so far allow.
            degrees = np.minimum(degrees, stops - starts - 1)
        y, gains = np.empty(len(index)), np.empty(len(index))
        signal = np.require(x, float, ["C", "A", "W"])
        fit_windows(self.t, signal, self.t[index], starts, stops, degrees, deriv, y, gains)
        gains[(degrees < deriv) & np.isfinite(y)] = np.inf
        return y, gains

    def noise(self, x: Array) -> float:
        """Estimate the standard deviation of white noise from fits too short to hold signal."""
        present = np.isfinite(x)
        if present.sum() < 3:
            return math.nan
        unit = scale_of(x)
        line, x = Timeline(self.t[present]), x[present] / unit
        length = min(7, len(x))
        index = _spread(len(x), 200_000)
        y, gains = line.fit(x, Window(length, min(4, length - 2)), 0, index)
        return unit * math.sqrt(
            np.nansum((x[index] - y) ** 2) / max(np.nansum(1 - gains**2), 1e-300)
        )

    def choose(self, channels: list[Array], deriv: int, degree: int | None, causal: bool) -> Window:
        """Return the window that best predicts each sample from the others in it."""
        samples = min(int(np.isfinite(x).sum()) for x in channels)
        degrees = [deriv, *range(deriv + 1, deriv + 8, 2)] if degree is None else [degree]
        if causal and degree is None:
            degrees = list(range(deriv, deriv + 5))
        best, least = (
            Window(len(self.t), min(degrees[:2][-1], max(samples - 1, degrees[0])), causal),
            math.inf,
        )
        # A window has to bridge the short runs of missing samples.
        runs = np.concatenate([np.diff(np.flatnonzero(np.isfinite(x))) - 1 for x in channels])
        spare = 2 * int(runs[runs <= SHORT_RUN].max(initial=0))
        for order in degrees:
            length, misses, lowest = (order + 2 + spare) | 1, 0, math.inf
            while order + 2 <= samples and misses < 5:
                window = Window(min(length, len(self.t)), order, causal, tuned=True)
                score = np.mean([self._score(x, window) for x in channels])
                # A derivative suffers more from noise than a value does, so near ties go to
                # the lower degree.
                score += 2 * order / min(samples, MAX_SCORED)
                if score < least:
                    best, least = window, float(score)
                misses, lowest = (misses + 1) * (score > lowest + 0.1), min(lowest, float(score))
                if length >= min(len(self.t), MAX_WINDOW):
                    break
                length = int(length * (1.2 if length < 300 else 1.5) + 2) | 1
        return best

    def _score(self, x: Array, window: Window) -> float:
        """The log of the mean square error in leaving one sample out."""
        index = _spread(len(x), MAX_SCORED)
        if window.causal:
            index = index[index >= min(12, len(x) - 1)]
        index = index[np.isfinite(x[index])]
        y, gains = self.fit(x, window, 0, index)
        # A sample that its own fit must pass through says nothing about the fit.
        usable = gains**2 < 1 - 1e-9
        if not usable.any() or np.isnan(y).mean() > 0.02:
            return math.inf
        # Generalised cross-validation: with each sample's own leverage, the ends would swamp it.
        errors = (x[index] - y)[usable] / np.mean(1 - gains[usable] ** 2)
        floor = (4e-16 * abs(x[index]).max()) ** 2 + 1e-300
        return math.log(np.mean(errors**2) + floor) + np.isnan(y).any()

    def _bounds(self, window: Window, index: Array) -> tuple[Array, Array]:
        t, edges = self.t, np.concatenate([[0], self.breaks, [len(self.t)]])
        stretch = np.searchsorted(self.breaks, index, "right") if len(self.breaks) else 0
        first, end = edges[stretch], edges[stretch + 1]
        length = window.length if window.seconds is None else window.degree + 1
        if window.causal:
            starts, stops = np.maximum(index + 1 - length, first), index + 1
        else:
            starts = np.maximum(np.minimum(index - (length - 1) // 2, end - length), first)
            stops = np.minimum(starts + length, end)
        if window.seconds is None:
            return starts, stops
        since = t[index] - window.seconds
        if not window.causal:
            since = np.maximum(
                np.minimum(since + window.seconds / 2, t[end - 1] - window.seconds), t[first]
            )
            stops = np.maximum(
                stops, np.minimum(np.searchsorted(t, since + window.seconds, "right"), end)
            )
        return np.minimum(starts, np.maximum(np.searchsorted(t, since), first)), stops


def scale_of(x: Array) -> float:
    """Return a power of two near the largest sample, by which squares stay within range."""
    return math.ldexp(0.5, math.frexp(abs(x[np.isfinite(x)]).max(initial=0))[1])


def _holes(x: Array, longest: int) -> Array:
    """Return where each run of over `longest` missing samples starts and stops."""
    edges = np.flatnonzero(np.diff(np.isfinite(x), prepend=True, append=True)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] > longest].ravel()


def _spread(samples: int, most: int) -> Array:
    return np.linspace(0, samples - 1, min(samples, most)).round().astype(int)
