"""How kernels are compiled: on first use, serial, without the GIL, and cached on disk.

No fast-math flag here assumes away NaN or infinity.
"""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any]) -> Any:
    """Keep the arithmetic in the order written."""
    return _compile(function, {"contract"})


def summing_kernel(function: Callable[..., Any]) -> Any:
    """Let sums be reordered, which the compiler needs to vectorise them."""
    return _compile(function, {"contract", "reassoc"})


def _compile(function: Callable[..., Any], flags: set[str]) -> Any:
    options = {"nogil": True, "error_model": "numpy", "fastmath": flags}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        # Numba found no folder that it can write to.
        return njit(**options)(function)
