"""`Stream`: filter samples as they arrive."""

import copy
import math
from typing import Any, Literal

import numpy as np

from firdiff._checks import Array, one_of, whole
from firdiff.filtering import scheduling
from firdiff.filtering.convolver import Engine
from firdiff.filtering.edges import aligned
from firdiff.filtering.engines.live import advance, advance_one
from firdiff.filtering.horizon import Horizon
from firdiff.filtering.labelled import is_table
from firdiff.filtering.samples import (
    along,
    as_samples,
    check_axis,
    check_out,
    is_wide_integer,
    result_type,
    stride_of,
)
from firdiff.taps.model import Design, check_design

# Blocks up to this many samples a channel run in one kernel call, in a buffer kept for them.
ROOM = 1024


class Stream:
    """Filter a signal block by block. Output n is the estimate at sample n − `design.delay`.

    The numbers do not depend, beyond rounding, on how the signal is cut into blocks.

    Args:
        design: The filter.
        axis: The axis of time in each block. The first block fixes the other axes.
        start: What comes out until the first window is full. "fit" fits a polynomial to all
            samples so far, which is the paper's expanding horizon. "nan" gives NaN. "zeros"
            takes the signal to have been 0.
        engine: As in `apply`.

    >>> import firdiff
    >>> stream = Stream(firdiff.design(5, delay=0))
    >>> stream.process([1000, 1002, 1004]).round(9).tolist()
    [0.0, 2.0, 2.0]
    >>> round(stream.push(1006), 9)
    2.0
    """

    def __init__(
        self,
        design: Design,
        *,
        axis: int = -1,
        start: Literal["fit", "nan", "zeros"] = "fit",
        engine: Engine = "auto",
    ) -> None:
        self._design = check_design(design)
        self._axis = whole("axis", axis, -64, 63)
        self._start = one_of("start", start, ("fit", "nan", "zeros"))
        aligned(design).convolver.check_engine(engine, np.dtype(float))
        self._engine = engine
        self.reset()

    @property
    def design(self) -> Design:
        return self._design

    def reset(self) -> None:
        """Forget every sample, and the number of channels."""
        self._seen = 0
        self._shape: tuple[int, ...] = ()
        self._buffers = self._flipped = np.empty((0, 0))
        self._horizon: Horizon | None = None
        self._stride = self._quick_size = 0
        self._quick_type: np.dtype | None = None
        self._quick_shape: tuple[int, ...] | None = None
        self._quick_push = False

    def process(self, block: Any, out: Any = None) -> Array:
        """Return one output for each sample of `block`, in `out` if it is given."""
        if (
            type(block) is np.ndarray
            and block.dtype is self._quick_type
            and (block.shape == self._quick_shape or self._is_quick(block))
            and block.flags.c_contiguous
        ):
            if out is None:
                out = np.empty_like(block)
            if (
                type(out) is np.ndarray
                and out.dtype is block.dtype
                and out.shape == block.shape
                and out.flags.carray
            ):
                advance(self._buffers, self._flipped, self._stride, block, out)
                return out
        if self._axis != 0 and is_table(block) and len(block.shape) == 2:
            raise ValueError(
                "Time runs down the rows of a DataFrame, so make the Stream with axis=0."
            )
        return self._process(as_samples(block, "block"), out)

    def push(self, sample: Any) -> Any:
        """Return the output for one sample: a number, or an array with one value per channel."""
        if self._quick_push and (
            isinstance(sample, float | np.float32) or (type(sample) is int and abs(sample) < 2**31)
        ):
            return advance_one(self._buffers, self._flipped, float(sample))
        frame = as_samples(sample, "sample")
        axis = check_axis(self._axis, frame.ndim + 1)
        output = self.process(np.expand_dims(frame, axis)).squeeze(axis)
        return output if output.ndim else output.item()

    def flush(self) -> Array:
        """Return the estimates for the last `delay` samples, fitted as in `apply`, and reset."""
        plan, length = aligned(self._design), len(self._design)
        if not self._shape:
            return np.empty(0)
        axis, history = self._axis % len(self._shape), self._history(length)
        owed = np.empty(self._resized(max(plan.shift, 0)), result_type(history.dtype))
        if owed.size and self._seen >= length:
            plan.fill(history, owed, axis, length - plan.shift, "fit")
        elif owed.size:
            seen = history[along(axis, length - self._seen, None)]
            owed[...] = Horizon(plan).finish(seen, axis, plan.shift)
        self.reset()
        return owed

    def _is_quick(self, block: Array) -> bool:
        if block.ndim != len(self._shape) or not 0 < block.size <= self._quick_size:
            return False
        if block.shape != self._resized(block.shape[self._axis]):
            return False
        self._quick_shape = block.shape
        return True

    def _resized(self, samples: int) -> tuple[int, ...]:
        shape = list(self._shape)
        shape[self._axis] = samples
        return tuple(shape)

    def _history(self, samples: int) -> Array:
        """View the last `samples` samples, up to one window."""
        width = math.prod(self._shape[self._axis % len(self._shape) + 1 :])
        length = len(self._design)
        return self._buffers[:, (length - samples) * width : length * width].reshape(
            self._resized(samples)
        )

    def _process(self, block: Array, out: Any) -> Array:
        axis, plan = check_axis(self._axis, block.ndim), aligned(self._design)
        count, kept = block.shape[axis], len(self._design) - 1
        if self._shape and (block.ndim != len(self._shape) or block.shape != self._resized(count)):
            raise ValueError(
                f"block has shape {block.shape}, but earlier blocks had {self._shape}, with time "
                f"on axis {self._axis}. Call reset() to change the channels."
            )
        dtype = np.promote_types(self._buffers.dtype, block.dtype) if self._shape else block.dtype
        wanted = result_type(dtype if dtype.kind == "c" else block.dtype)
        y = np.empty(block.shape, wanted) if out is None else check_out(out, block.shape, wanted)
        if not block.size:
            return y
        self._prepare(block, dtype)
        joined = np.concatenate([self._history(kept + 1), block], axis, dtype=self._buffers.dtype)
        scheduling.run(plan, joined[along(axis, 1, None)], y, axis, "valid", self._engine, 1)
        early = min(kept - self._seen, count)
        if early > 0 and self._start != "zeros":
            fresh = joined[along(axis, kept + 1, kept + 1 + early)]
            y[along(axis, 0, early)] = (
                self._horizon.advance(fresh, axis) if self._horizon else np.nan
            )
        self._history(kept + 1)[...] = joined[along(axis, count, None)]
        self._seen = min(self._seen + count, kept + 1)
        self._arm(axis)
        return y

    def _prepare(self, block: Array, dtype: np.dtype) -> None:
        """Make the buffers, or widen their type to hold `block`."""
        plan = aligned(self._design)
        huge = is_wide_integer(block.dtype) and max(-int(block.min()), int(block.max())) >= 2**31
        # Counts too large for floats are kept as integers, if all before them were whole too.
        if huge and self._buffers.dtype.kind == "f" and self._holds_counts(block.dtype):
            dtype = block.dtype
        elif not (self._shape and is_wide_integer(dtype)):
            dtype = plan.convolver.work_type(dtype)
        if not self._shape:
            axis, self._shape = self._axis % block.ndim, block.shape
            width = math.prod(block.shape[axis + 1 :])
            room = min(ROOM, max(scheduling.PIECE * block.shape[axis] // block.size, 1))
            shape = (math.prod(block.shape[:axis]), (len(self._design) + room) * width)
            self._buffers = np.zeros(shape, dtype)
            self._horizon = Horizon(plan) if self._start == "fit" else None
        self._buffers = self._buffers.astype(dtype, copy=False)

    def _holds_counts(self, dtype: np.dtype) -> bool:
        with np.errstate(invalid="ignore"):
            return np.array_equal(self._buffers, self._buffers.astype(dtype))

    def _arm(self, axis: int) -> None:
        """Open the quick path, once the window is full of real floats."""
        dtype, convolver, length = (
            self._buffers.dtype,
            aligned(self._design).convolver,
            len(self._design),
        )
        quick = self._seen == length and dtype.kind == "f" and self._engine in ("auto", "direct")
        self._quick_type = np.dtype(dtype.char) if quick else None
        self._quick_push = quick and len(self._shape) == 1
        if quick:
            self._flipped, self._stride = (
                convolver.flipped(dtype),
                stride_of(self._history(1), axis),
            )
            self._quick_size = self._buffers.size - self._history(length).size

    def __copy__(self) -> "Stream":
        # A shallow copy would write into this stream's history.
        return copy.deepcopy(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._shape:
            # An unpickled dtype is equal to NumPy's own but not identical, as the quick path needs.
            self._arm(self._axis % len(self._shape))
