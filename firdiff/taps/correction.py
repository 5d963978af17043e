"""The exactness correction: the least change that makes taps right on sampled polynomials."""

import math

import numpy as np

from firdiff._checks import Array
from firdiff.taps.basis import Basis, window_basis
from firdiff.taps.model import Design, check_design
from firdiff.taps.moments import rate_scale
from firdiff.theory.polynomials import check_orders


def correct(design: Design, degree: int) -> Design:
    """Find the nearest taps, in least squares, that are exact on polynomials.

    Symmetry and any nulls are kept.

    Args:
        design: The filter.
        degree: Polynomials up to this degree give exact results.

    Returns:
        A `Design`. It is `design` itself if that is already exact.

    >>> rough = Design.from_taps([0.51, 0, -0.51], deriv=1, fs=1, delay=1)
    >>> correct(rough, 2).taps.round(12).tolist()
    [0.5, 0.0, -0.5]
    """
    degree, deriv = check_orders(degree, check_design(design).deriv)
    if design.degree >= degree:
        return design
    nulls = design.parameters.get("nulls", ())
    basis = window_basis(np.ones(len(design)), degree, [f / design.fs for f in nulls])
    scale = rate_scale(design.fs, deriv)
    taps = make_exact(design.taps / scale, basis, basis.targets(design.delay, deriv)[:, 0])
    if is_mirrored(design.taps, (-1) ** deriv) and 2 * design.delay == len(design) - 1:
        taps = mirrored(taps, (-1) ** deriv)
    name = f"{design.name}, exact to degree {degree}"
    parameters = {"method": "corrected", "nulls": nulls, "source": design.parameters}
    return Design(taps * scale, design.fs, deriv, design.delay, degree, name, parameters)


def make_exact(taps: Array, basis: Basis, targets: Array) -> Array:
    """Return h = r + W Q (b − Qᵀr): the taps nearest to r whose moments in Q equal b."""
    # The second round removes what rounding leaves when the first one is large.
    for _ in range(2):
        taps = taps + basis.weights * ((targets - basis.values @ taps) @ basis.values)
    return taps


def fix_gain(taps: Array, deriv: int, delay: float) -> Array:
    """Scale per-sample taps so that tʲ/j! gives 1."""
    terms = taps * (delay - np.arange(len(taps))) ** deriv / math.factorial(deriv)
    if not abs(terms.sum()) > 1e-12 * abs(terms).sum():
        raise ValueError("These taps have no gain to scale. Use correction='exact'.")
    return taps / terms.sum()


def is_mirrored(values: Array, sign: int) -> bool:
    return bool(abs(values - sign * values[::-1]).max() <= 1e-13 * abs(values).max())


def mirrored(values: Array, sign: int) -> Array:
    """Return the exactly symmetric (`sign` 1) or antisymmetric (−1) part."""
    return (values + sign * values[::-1]) / 2
