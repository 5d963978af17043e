"""`rivals`: the classical designs that compete with a given one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from firdiff._bisection import first_true
from firdiff._checks import positive
from firdiff.analysis.spectrum import Spectrum
from firdiff.classical import fitted, polynomial
from firdiff.taps.model import Design, check_design
from firdiff.theory.polynomials import MAX_DEGREE

# Matching takes about ten fits, which would take too long beyond this.
MAX_MATCHED = 301
MAX_RIVALLED = 20_001


def rivals(design: Design, *, tolerance: float = 0.01) -> list[Design]:
    """Return classical designs with the length, rate and derivative order of `design`.

    A family that can be tuned is made as quiet as it can be with the same bandwidth at
    `tolerance`. All but the Kaiser, Parks–McClellan and Lanczos designs also match its delay.
    Families that do not reach its length or order are left out.
    """
    spectrum, tolerance = Spectrum(check_design(design)), positive("tolerance", tolerance)
    # Inexact taps can have no bandwidth; then the window's own scale stands in for it.
    passband = min(spectrum.bandwidth(tolerance) or 0.1 * design.fs / len(design), 0.45 * design.fs)
    stopband = spectrum.first_trough(passband) or (passband + design.fs) / 3 + passband / 3

    def reaches(made: Design) -> bool:
        return Spectrum(made).worst_error(passband, 16) <= tolerance * 1.0001

    found = [*_by_degree(design, reaches), *_by_band(design, passband, stopband, reaches)]
    # High degrees far from the centre are too noisy to be anyone's choice.
    centre, limit = (len(design) - 1) / 2, 1e3 * design.noise_gain
    return [made for made in found if made.delay == centre or made.noise_gain < limit]


def _by_degree(design: Design, reaches: Callable[[Design], bool]) -> Iterator[Design]:
    length, deriv, centred = len(design), design.deriv, 2 * design.delay == len(design) - 1
    degrees = range(deriv, min(length, 31))
    if not degrees or length > MAX_RIVALLED:
        return
    shared: dict[str, Any] = {"deriv": deriv, "fs": design.fs, "delay": design.delay}

    def lowest(family: Callable[..., Design]) -> Design:
        degree = next((n for n in degrees if reaches(family(length, n, **shared))), degrees[-1])
        return family(length, degree, **shared)

    golay = lowest(polynomial.savitzky_golay)
    same = deriv == 1 and centred and golay.degree <= 2
    yield replace(golay, name=f"Savitzky-Golay = Lanczos, {length} taps") if same else golay
    if deriv == 1 and not same and length > 2:
        yield polynomial.lanczos(length, fs=design.fs)
    if length <= polynomial.MAX_FLAT:
        smooth = polynomial.holoborodko(length, min(deriv + 1, length - 1), **shared)
        yield smooth
        if not reaches(smooth):
            yield lowest(polynomial.maximally_flat)
    if length <= MAX_DEGREE + 1:
        exact = polynomial.lagrange(length, **shared)
        usual = "backward" if design.delay == 0 else "central" if centred and length % 2 else ""
        yield replace(exact, name=f"{usual} difference, {length} taps") if usual else exact


def _by_band(
    design: Design, passband: float, stopband: float, reaches: Callable[[Design], bool]
) -> Iterator[Design]:
    length, deriv, fs = len(design), design.deriv, design.fs
    if not deriv + 2 <= length <= MAX_RIVALLED or deriv > 8:
        return

    def windowed(beta: float) -> Design | None:
        # The error is not monotonic in the cutoff, so bisection would miss the lowest.
        cutoffs = np.linspace(passband, min(passband + 4 * fs / length, 0.499 * fs), 80)
        options = (fitted.kaiser(length, cutoff, deriv, fs=fs, beta=beta) for cutoff in cutoffs)
        return next(filter(reaches, options), None)

    def weighted(make: Callable[..., Design]) -> Design | None:
        """Return the design with the heaviest stop band that still reaches the bandwidth."""

        def at(step: int) -> Design:
            weight = 10 ** (2 - step / 32)
            return make(length, passband, min(stopband, fs / 2), deriv, fs=fs, stop_weight=weight)

        step = first_true(range(256), lambda step: reaches(at(step)))
        return None if step is None else at(step)

    windows = filter(None, map(windowed, (0, 1, 2, 3, 4, 6)))
    found = [min(windows, key=lambda made: made.noise_gain, default=None)]
    if length <= MAX_MATCHED:
        found.append(weighted(partial(fitted.least_squares, delay=design.delay)))
        found.append(weighted(fitted.parks_mcclellan))
    yield from filter(None, found)
