"""What a differentiator does to a signal: the part that it passes, and the signal's spectrum."""

import math
from dataclasses import replace

import numpy as np

from firdiff._checks import Array
from firdiff.analysis.spectrum import Spectrum
from firdiff.taps.correction import correct
from firdiff.taps.model import Design

# Moving taps by a fraction of a sample gives them tails, which get this much room at each end.
TAILS = 16
# A spectrum averages segments of at most this many samples, and at most this many of them.
SEGMENT, SEGMENTS = 1 << 15, 64
# A record is cut into at least this many segments, or its spectrum would be mostly scatter.
FEWEST_SEGMENTS = 3


def smoother_of(design: Design) -> Design:
    """Return the smoother whose output, differentiated exactly, is that of `design`."""
    length, delay = len(design) + 2 * TAILS, math.floor(design.delay) + TAILS
    spectrum, hertz = Spectrum(design), np.fft.rfftfreq(length, 1 / design.fs)
    shares = np.r_[1, spectrum.values(hertz[1:]) / spectrum.ideal(hertz[1:])]
    taps = np.fft.irfft(shares * np.exp(-1j * spectrum.omega(hertz) * delay), length)
    made = Design.from_taps(taps, deriv=0, fs=design.fs, delay=delay)
    # A ramp must pass whole, or a drifting record would seem to lose a constant.
    made = correct(made, 1) if design.degree > design.deriv else made
    # Refits around holes take this degree, and a high one would be wild.
    return replace(made, degree=min(made.degree, 1))


def density(ticks: Array, x: Array, fs: float) -> tuple[Array, Array]:
    """Return frequencies, and the amplitude of `x` per √Hz. Holes are bridged by straight lines."""
    is_known = np.isfinite(x)
    if not is_known.all():
        ticks, x = ticks[is_known], x[is_known]
    size = min(len(x) // FEWEST_SEGMENTS, SEGMENT)
    if size < 4:
        return np.empty(0), np.empty(0)
    count, power = min(2 * len(x) // size - 1, SEGMENTS), np.zeros(size // 2 + 1)
    taper, places = np.hanning(size + 2)[1:-1], np.arange(size)
    for start in np.linspace(0, len(x) - size, count).astype(int):
        rows = slice(start, start + 2 * size)
        even = np.interp(ticks[start] + places, ticks[rows], x[rows])
        trend = np.polynomial.Polynomial.fit(places, even, 1)(places)
        power += abs(np.fft.rfft((even - trend) * taper)) ** 2
    amplitude = np.sqrt(2 * power / (count * fs * (taper @ taper)))
    return np.fft.rfftfreq(size, 1 / fs)[1:], amplitude[1:]
