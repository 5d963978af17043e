"""The taps of firdiff, SciPy and AlgDiff against exact fractions."""

import contextlib
import io
import sys
import warnings
from fractions import Fraction
from importlib.util import find_spec

import numpy as np
from scipy.signal import savgol_coeffs
from timing import ROOT, machine, publish, table

import firdiff

sys.path.append(str(ROOT / "tests"))
from oracles import exact_taps

SIZES = ((21, 2), (21, 4), (51, 12), (101, 10), (501, 8), (1001, 6), (2001, 30), (10001, 4))


def algdiff_taps(length: int, degree: int) -> np.ndarray:
    """AlgDiff's centred first derivative with no weight, sampled at the midpoints."""
    from AlgDiff import AlgebraicDifferentiator

    with contextlib.redirect_stdout(io.StringIO()):
        peer = AlgebraicDifferentiator(ts=1, alpha=1, beta=1, N=degree - 1, T=length, display=False)
        if degree > 1:
            peer.set_theta(0, False)
        return peer.discretize(1)[1]["mid-point"]


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for length, degree in SIZES:
        exact = exact_taps(length, degree, 1, Fraction(length - 1, 2))
        found = [firdiff.design(length, degree).taps, savgol_coeffs(length, degree, 1)]
        found += [algdiff_taps(length, degree)] if find_spec("AlgDiff") else [None]
        errors = [
            None if taps is None else f"{abs(taps - exact).max() / abs(exact).max():.0e}"
            for taps in found
        ]
        rows.append([length, degree, *errors])
    publish(
        "exactness",
        f"{machine('AlgDiff')}\n\n"
        + table(["Taps", "Degree", "firdiff", "SciPy", "AlgDiff"], rows),
    )
