"""Continuous time: the kernels of Reger and Jouffroy, and the Gramian behind them.

Each function computes in stable floats, or exactly when it is given a `fractions.Fraction`.
"""

from firdiff.theory.gramians import gramian, gramian_inverse
from firdiff.theory.kernels import algebraic_kernel, kernel

__all__ = ["algebraic_kernel", "gramian", "gramian_inverse", "kernel"]
