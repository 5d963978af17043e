"""`apply`: filter a whole buffer, aligned in time."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from firdiff._checks import Array, one_of, whole
from firdiff.filtering import pieces
from firdiff.filtering.convolver import Engine
from firdiff.filtering.edges import Edge, aligned
from firdiff.filtering.missing import refit_missing
from firdiff.filtering.samples import as_samples, check_axis, check_out, result_type
from firdiff.taps.model import Design, check_design

EDGES = get_args(Edge)


def apply(
    design: Design | Sequence[Design],
    x: Any,
    *,
    axis: int = -1,
    edge: Edge = "fit",
    nan: Literal["propagate", "omit", "raise"] = "propagate",
    out: Any = None,
    workers: int | None = None,
    engine: Engine = "auto",
) -> Any:
    """Filter `x` along an axis, so that output i is the estimate at sample i.

    float32 and complex input keep their type, and integers give float64.

    Args:
        design: A `Design`, or a list of them for a list of results.
        x: Samples at the design's rate, with any number of axes.
        axis: The axis of time. For (frames, channels) audio it is 0.
        edge: "fit" stays exact on polynomials up to both ends. "valid" returns only the outputs
            with a full window; the first is at sample `len(design) - 1 - design.delay`. "nan"
            marks the others. "mirror", "nearest", "constant" (zeros) and "wrap" pad as in SciPy.
        nan: What NaN, infinite and masked samples do. "propagate" spoils the outputs whose
            windows hold them, "omit" refits without them, and "raise" refuses them.
        out: An array to hold the result. It may be `x`.
        workers: The most threads to use. By default large jobs use every core.
        engine: Forces "direct", "recursive" or "fft" in place of the cheapest.

    >>> import firdiff
    >>> apply(firdiff.design(3), [0, 1, 4, 9, 16]).round(9) + 0
    array([0., 2., 4., 6., 8.])
    """
    if isinstance(design, list | tuple) and all(isinstance(one, Design) for one in design):
        if out is not None:
            raise ValueError("out holds one result, so it cannot be used with a list of designs.")
        options: dict[str, Any] = {"axis": axis, "edge": edge, "nan": nan, "workers": workers}
        return [apply(one, x, engine=engine, **options) for one in design]
    design = check_design(design)
    one_of("edge", edge, EDGES)
    one_of("nan", nan, ("propagate", "omit", "raise"))
    workers = None if workers in (None, -1) else whole("workers", workers, 1)
    samples = as_samples(x)
    time = check_axis(axis, samples.ndim)
    check_fits(len(design), samples.shape, axis)
    plan = aligned(design)
    plan.convolver.check_engine(engine, samples.dtype)
    if edge != "valid":
        warn_if_unaligned(design)
    if nan == "raise":
        _refuse_missing(samples)

    shape, dtype = list(samples.shape), result_type(samples.dtype)
    if edge == "valid":
        shape[time] -= len(design) - 1
    if out is None:
        y = np.empty_like(samples, dtype, shape=shape)
    else:
        y = np.asarray(check_out(out, tuple(shape), dtype))
        if np.may_share_memory(samples, y):
            samples = samples.copy(order="K")
    if y.size:
        pieces.run(plan, samples, y, time, edge, engine, workers)
        if nan == "omit":
            refit_missing(plan, samples, y, time, edge)
    return y if out is None else out


def check_fits(length: int, shape: tuple[int, ...], axis: int) -> None:
    if shape[axis] >= length:
        return
    longest = int(np.argmax(shape))
    hint = "Use a shorter design."
    if shape[longest] >= length:
        hint = f"If time runs along axis {longest}, pass axis={longest}."
    raise ValueError(f"axis {axis} has {shape[axis]} samples, fewer than the {length} taps. {hint}")


def warn_if_unaligned(design: Design) -> None:
    if design.delay % 1:
        warnings.warn(
            f"A delay of {design.delay:g} samples cannot be aligned: output i is the estimate at "
            f"sample i{aligned(design).shift - design.delay:+g}. Use an odd length or a whole "
            "delay, or edge='valid'.",
            stacklevel=3,
        )


def _refuse_missing(samples: Array) -> None:
    finite = np.isfinite(samples)
    if not finite.all():
        where = ", ".join(str(int(i)) for i in np.unravel_index(finite.argmin(), samples.shape))
        raise ValueError(
            f"x[{where}] is NaN, infinite or masked, and nan='raise'. "
            "Use nan='omit' to fit around such samples."
        )
