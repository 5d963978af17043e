"""Signal models: a polynomial trend, a smooth random signal, and white noise.

A model's best linear estimator is the Gramian estimator with process noise. Time is in samples,
and the noise has unit variance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from firdiff._checks import Array
from firdiff.theory.polynomials import jacobi

SCALE_STEP = 1.3
POWER_STEP = 2.5
# Signal to noise, at the spectrum's peak, from about 1e-2 to 1e13.
POWERS = range(-5, 33)


@dataclass(frozen=True)
class Shape:
    """A power spectrum over frequency in units of its corner, and the highest order it suits."""

    spectrum: Callable[[Array], Array]
    smoothness: float


def _matern(order: int) -> Shape:
    return Shape(lambda u: (1 + u * u / order) ** -order, order - 1)


def _butterworth(order: int) -> Shape:
    return Shape(lambda u: 1 / (1 + u ** (2 * order)), order - 1)


SHAPES = (
    _matern(3),
    _matern(2),
    _matern(5),
    Shape(lambda u: np.exp(-u * u), math.inf),
    _butterworth(4),
    _butterworth(8),
)


@dataclass(frozen=True)
class Model:
    """Steps on the grid of models: which shape, how low its corner, and how strong it is."""

    shape: int
    scale: int
    power: int

    def covariance(self, size: int) -> Array:
        """The covariance of the measurements at lags 0 to `size` − 1."""
        lags = POWER_STEP**self.power * _unit_covariance(self.shape, self.scale, size)
        lags[0] += 1
        return lags

    def crossover(self) -> float:
        """The frequency in cycles per sample above which noise outweighs the signal."""
        omega = np.geomspace(1e-4, math.pi, 200)
        strong = POWER_STEP**self.power * _spectrum(self.shape, self.scale, omega) > 1
        return float(omega[strong].max(initial=0)) / (2 * math.pi)

    def weights(self, size: int, ages: Array, offset: float, deriv: int, block: int = 1) -> Array:
        """Return the taps (rows) for the derivative at each of `ages` + `offset` in a window.

        They are exact on the trend. With `block`, each sample is a mean over that many.
        """
        omega, index = _frequencies(size), np.arange(size)
        power = POWER_STEP**self.power * _spectrum(self.shape, self.scale, omega)
        cross = power * (1j * omega) ** deriv * np.exp(-1j * omega * offset)
        cross *= np.sinc(omega / (2 * np.pi * block)) / np.sinc(omega / (2 * np.pi))
        wanted = np.fft.irfft(cross)[index[:, None] - ages]
        polynomials = jacobi(0, 0, trend_degree(deriv))
        trend = polynomials((2 * index + 1) / size - 1).T
        targets = (-2 / size) ** deriv * polynomials((2 * (ages + offset) + 1) / size - 1, deriv)
        covariance = self.covariance(size)[abs(index[:, None] - index)]
        free, pull = np.hsplit(np.linalg.solve(covariance, np.hstack([wanted, trend])), [len(ages)])
        taps = free + pull @ np.linalg.solve(trend.T @ pull, targets - trend.T @ free)
        # A strong signal makes those solves inexact, which must not cost exactness on the trend.
        return (taps + np.linalg.pinv(trend.T) @ (targets - trend.T @ taps)).T


def trend_degree(deriv: int) -> int:
    return max(deriv, 1)


def scales(size: int) -> range:
    """From a corner of about one radian per window up to the Nyquist frequency."""
    return range(int(math.log(1.5 * size) / math.log(SCALE_STEP)), -1, -1)


def _spectrum(shape: int, scale: int, omega: Array) -> Array:
    return SHAPES[shape].spectrum(omega * SCALE_STEP**scale / math.pi)


def _frequencies(size: int) -> Array:
    return np.linspace(0, math.pi, 4097 if size > 64 else 1025)


@lru_cache(maxsize=1024)
def _unit_covariance(shape: int, scale: int, size: int) -> Array:
    return np.fft.irfft(_spectrum(shape, scale, _frequencies(size)))[:size].copy()
