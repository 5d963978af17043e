"""From a size in samples, seconds or Hz to a window."""

import math

import numpy as np

from firdiff._bisection import first_true
from firdiff._checks import positive, whole
from firdiff.analysis.spectrum import Spectrum
from firdiff.estimation.local import Window
from firdiff.taps.model import MAX_LENGTH, Design
from firdiff.taps.sampling import design
from firdiff.theory.polynomials import check_orders


def window_for(
    fs: float,
    deriv: int,
    degree: int | None,
    causal: bool,
    length: int | None,
    window: float | None,
    cutoff: float | None,
) -> Window | None:
    """Return the window of the one size that is given, or None if none is."""
    sizes = {"length": length, "window": window, "cutoff": cutoff}
    given = [f"{name}={value}" for name, value in sizes.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"Give one size, not {' and '.join(given)}.")
    order, seconds = check_orders(max(deriv, 2) if degree is None else degree, deriv)[0], None
    if length is not None:
        length = whole("length", length, 1, MAX_LENGTH)
    elif window is not None:
        seconds = positive("window", window)
        length = whole("window × fs", 2 * round(seconds * fs / 2) + 1, 1, MAX_LENGTH)
    elif cutoff is not None:
        length = _length_for(positive("cutoff", cutoff), fs, order, deriv, causal)
        seconds = (length - 1) / fs
    else:
        return None
    if degree is None:
        order = max(min(order, length - 1), deriv)
    if length <= order:
        raise ValueError(
            f"{given[0]} holds {length} samples at {fs:g} Hz, but degree {order} needs {order + 1}."
        )
    return Window(length, order, causal, seconds)


def _length_for(cutoff: float, fs: float, degree: int, deriv: int, causal: bool) -> int:
    """Return the odd length whose gain first falls 3 dB below the ideal nearest to `cutoff`."""
    if cutoff >= fs / 2:
        raise ValueError(f"cutoff must be below fs/2 = {fs / 2:g} Hz, not {cutoff:g} Hz.")
    hertz = np.array([cutoff])

    def margin(length: int) -> float:
        spectrum = Spectrum(design(length, degree, deriv, fs=fs, delay=0 if causal else "center"))
        return float(abs(spectrum.values(hertz) / spectrum.ideal(hertz))[0]) - math.sqrt(0.5)

    lengths = range((degree + 1) | 1, MAX_LENGTH + 1, 2)
    length = first_true(lengths, lambda n: margin(n) <= 0, int(0.2 * (degree + 1) * fs / cutoff))
    if length is None:
        raise ValueError(
            f"cutoff={cutoff:g} Hz needs over {MAX_LENGTH} taps at {fs:g} Hz. Decimate first."
        )
    return min([length, max(length - 2, lengths[0])], key=lambda n: abs(margin(n)))


def nearest_window(made: Design) -> Window:
    """Return a plain fit that passes about as much noise as `made`."""
    causal = made.delay == 0
    degree = made.deriv + (1 if causal else 3)

    def is_quieter(length: int) -> bool:
        fit = design(length, degree, made.deriv, fs=made.fs, delay=0 if causal else "center")
        return fit.noise_gain <= made.noise_gain

    lengths = range((degree + 1) | 1, max(len(made), degree + 2) + 1, 2)
    return Window(first_true(lengths, is_quieter) or lengths[-1], degree, causal)
