"""Choosing an estimator from a bounded sample of the data."""

import math
from dataclasses import dataclass

import numpy as np

from firdiff._checks import Array
from firdiff.estimation.estimators import Estimator, Fitted, Modelled, patched
from firdiff.estimation.local import Timeline, Window, scale_of
from firdiff.estimation.rates import average_for
from firdiff.estimation.timestamps import gaps

STRETCHES, STRETCH = 4, 1 << 17
# Up to this many channels each get their own filter. More share one, tuned on a few of them.
MAX_TUNED, POOLED = 32, 16
# Below this share of the signal, noise is beyond what the signal models can resolve.
CLEAN = 1e-6


def stretches(samples: int) -> list[slice]:
    """Return the parts of a record that tuning looks at."""
    if samples <= STRETCHES * STRETCH:
        return [slice(0, samples)]
    starts = np.linspace(0, samples - STRETCH, STRETCHES).astype(int).tolist()
    return [slice(start, start + STRETCH) for start in starts]


def excerpt(x: Array) -> Array:
    parts = stretches(len(x))
    return x[None] if len(parts) == 1 else np.stack([x[part] for part in parts])


def studied(channels: int) -> range:
    """Return the channels that tuning looks at."""
    return range(0, channels, 1 if channels <= MAX_TUNED else -(-channels // POOLED))


@dataclass(frozen=True)
class Tuner:
    """Tunes on excerpts, one stretch a row. `times` is the same excerpt of uneven stamps."""

    fs: float
    deriv: int
    causal: bool
    degree: int | None = None
    times: Array | None = None

    def each(self, channels: list[Array]) -> list[Estimator]:
        if len(channels) <= MAX_TUNED:
            return [self.shared([x]) for x in channels]
        return [self.shared([channels[i] for i in studied(len(channels))])] * len(channels)

    def shared(self, channels: list[Array]) -> Estimator:
        """Choose by likelihood where the signal models apply, and else by cross-validation."""
        line, samples = self._timeline(channels[0].shape), channels[0].shape[1]
        channels = [x for x in channels if np.isfinite(x).sum() > max(self.deriv, 1)] or channels[
            :1
        ]
        unit = scale_of(channels[0]) if len(channels) == 1 else None
        channels = [x / scale_of(x) for x in channels]
        flat, present = [x.ravel() for x in channels], min(np.isfinite(x).mean() for x in channels)
        if (
            self.times is None
            and self.degree is None
            and samples >= 10 + self.deriv
            and present > 0.85
        ):
            patch = None if present == 1 else line.choose(flat, 1, None, False)
            filled = [np.array([patched(stretch, patch) for stretch in x]) for x in channels]
            noisy = [x for x in filled if np.isfinite(x).all() and not _is_clean(x)]
            if noisy:
                return Modelled(average_for(noisy, self.fs, self.deriv, self.causal), patch, unit)
        window: Window = line.choose(flat, self.deriv, self.degree, self.causal)
        return Fitted(window, self.fs, self.deriv)

    def _timeline(self, shape: tuple[int, ...]) -> Timeline:
        joints = np.arange(1, shape[0]) * shape[1]
        if self.times is None:
            return Timeline(np.arange(float(math.prod(shape))), joints)
        return Timeline(self.times.ravel(), np.union1d(joints, gaps(self.times.ravel())))


def _is_clean(x: Array) -> bool:
    """Tell whether high differences, which leave only noise, are next to nothing."""
    order = min(8, x.shape[1] // 3)
    starts = np.unique(np.linspace(0, max(x.shape[1] - 4096, 0), 16).astype(int))
    pieces = np.concatenate([x[:, start : start + 4096] for start in starts])
    noise = np.sqrt(np.mean(np.diff(pieces, order) ** 2) / math.comb(2 * order, order))
    # Beside the swing of one piece: a long drift must not make real noise look negligible.
    line = np.linspace(pieces[:, 0], pieces[:, -1], pieces.shape[1], axis=1)
    return bool(noise <= CLEAN * (pieces - line).std() + 4e-16 * abs(pieces).max())
