"""The filter that averages the likely signal models' estimators, with its own ends."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firdiff._checks import Array
from firdiff.estimation.likelihood import Posterior
from firdiff.estimation.models import trend_degree
from firdiff.filtering.applying import apply
from firdiff.taps.basis import window_basis
from firdiff.taps.correction import make_exact, mirrored
from firdiff.taps.model import Design, from_unit_taps

# The share of the taps' energy that shortening the window may drop.
TAIL = 1e-3


@dataclass(frozen=True)
class Average:
    """A posterior over models of `size` samples, each the mean of `block` of the signal's."""

    posterior: Posterior
    size: int
    block: int
    fs: float
    deriv: int
    causal: bool

    @cached_property
    def design(self) -> Design:
        size = self.size - (self.size + 1) % 2
        ages = np.arange(size)
        energy = np.bincount(ages if self.causal else abs(ages - size // 2), self._taps(size) ** 2)
        kept = int(np.searchsorted(np.cumsum(energy), (1 - TAIL) * energy.sum())) + 2
        return self._design(
            min(max(kept if self.causal else 2 * kept + 1, (self.deriv + 2) | 1), size)
        )

    @cached_property
    def ladder(self) -> list[Design]:
        """Ever longer causal designs, for the samples before `design` has a full window."""
        sizes = np.geomspace(self.deriv + 2, len(self.design) // self.block, 12)
        return [*map(self._design, np.unique(sizes.round().astype(int))[:-1].tolist()), self.design]

    @property
    def noise(self) -> Array:
        """Each channel's noise, as the standard deviation of white noise at the full rate."""
        return self.posterior.noise * math.sqrt(self.block)

    def run(self, x: Array) -> Array:
        """Filter one channel. Near its ends the models estimate from the samples that exist."""
        y = apply(self.design, x, nan="omit")
        count, span = len(self.design) // 2, self.size * self.block
        for signal, outputs, sign in ((x[::-1], y[::-1], 1), (x, y, (-1) ** self.deriv)):
            if not np.isfinite(signal[:span]).all():
                continue
            means = (signal[:span] - signal[0]).reshape(self.size, -1).mean(axis=1)
            level = 0 if self.deriv else signal[0]
            outputs[:count] = sign * _interpolate(self._ends @ means, self.block, count) + level
        return y

    def gains(self, samples: int) -> Array:
        """Return the noise gain of each output of `run`."""
        gains, count = np.full(samples, self.design.noise_gain), len(self.design) // 2
        ends = np.linalg.norm(self._ends, axis=1) / math.sqrt(self.block)
        gains[:count] = gains[::-1][:count] = _interpolate(ends, self.block, count)
        return gains

    @cached_property
    def _ends(self) -> Array:
        """The taps for the newest few samples of a whole segment, in physical units."""
        ages = np.arange(min(len(self.design) // (2 * self.block) + 4, self.size))
        return self._weights(self.size, ages, 0, self.block) * (self.fs / self.block) ** self.deriv

    def _design(self, size: int) -> Design:
        taps, block, deriv = self._taps(size), self.block, self.deriv
        taps = _interpolate(taps, block, size * block) / block ** (deriv + 1)
        delay = 0 if self.causal else len(taps) // 2
        basis = window_basis(np.ones(len(taps)), trend_degree(deriv))
        taps = make_exact(taps, basis, basis.targets(delay, deriv)[:, 0])
        taps = taps if self.causal else mirrored(taps, (-1) ** deriv)
        return from_unit_taps(taps, deriv, self.fs, delay, "tuned", method="tuned")

    def _taps(self, length: int) -> Array:
        # The newest sample lies at the end of its block, not in the middle.
        age, offset = (0, (1 / self.block - 1) / 2) if self.causal else (length // 2, 0)
        return self._weights(length, np.array([age]), offset, 1)[0]

    def _weights(self, size: int, ages: Array, offset: float, block: int) -> Array:
        shares = self.posterior.shares.items()
        return np.sum(
            [s * model.weights(size, ages, offset, self.deriv, block) for model, s in shares],
            axis=0,
        )


def _interpolate(values: Array, block: int, count: int) -> Array:
    """From values at the middles of blocks to the first `count` samples."""
    if block == 1:
        return values[:count]
    from scipy.interpolate import make_interp_spline

    middles = np.arange(len(values)) * block + (block - 1) / 2
    return make_interp_spline(middles, values, k=min(5, len(values) - 1))(np.arange(count))
