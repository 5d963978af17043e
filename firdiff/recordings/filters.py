"""From what the user asked for to one estimator per channel of a recording."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from firdiff._checks import Array, positive, whole
from firdiff.estimation.estimators import Estimator, Fitted, Given
from firdiff.estimation.local import Timeline
from firdiff.estimation.sizes import window_for
from firdiff.estimation.timestamps import gaps, warn_of_gaps
from firdiff.estimation.tuning import MAX_TUNED, Tuner, stretches, studied
from firdiff.estimation.wraps import Unwrapper
from firdiff.filtering.applying import apply
from firdiff.filtering.edges import aligned
from firdiff.recordings.overlap import Reach, overlapped
from firdiff.recordings.source import Block, Source
from firdiff.taps.model import Design
from firdiff.taps.moments import rate_scale
from firdiff.taps.sampling import design as sample_kernel

# Finding a gap in time looks at this many samples on either side of it.
GAP_CONTEXT = 18


@dataclass(frozen=True)
class Request:
    """A saved `design`, or the arguments of `derivative`. `kernel` holds those of `design`."""

    design: Design | None = None
    deriv: int = 1
    length: int | None = None
    window: float | None = None
    cutoff: float | None = None
    degree: int | None = None
    causal: bool = False
    period: float | None = None
    kernel: dict[str, Any] = field(default_factory=dict)

    def blocks(self, source: Source) -> Iterator[Block]:
        """Read the source from its start, unwrapped if need be."""
        if self.period is None:
            yield from source.blocks()
            return
        unwrap = Unwrapper(len(source.names), positive("period", self.period), source.fs)
        for block in source.blocks():
            yield replace(block, data=unwrap(block.data.T, block.seconds).T)


@dataclass(frozen=True)
class Filters:
    estimators: list[Estimator]
    tuned: bool = False

    def run(
        self, blocks: Iterable[Block], even: bool, with_errors: bool = False
    ) -> Iterator[tuple[Block, Array]]:
        """Yield stretches of input with their outputs: samples × (value, error) × channels."""
        first, back = self.estimators[0], max(one.reach for one in self.estimators)
        fixed = not self.tuned and (isinstance(first, Given) or (even and not _is_causal(first)))
        if fixed:
            reach = Reach(back, max(aligned(first.design).shift, 0))
        else:
            seconds = first.window.seconds if isinstance(first, Fitted) and not even else None
            reach = Reach(back + GAP_CONTEXT, back + GAP_CONTEXT, seconds or 0.0)
        warned = False

        def run(held: Block) -> Array:
            nonlocal warned
            line = (
                None
                if held.seconds is None or fixed
                else Timeline(held.seconds, gaps(held.seconds))
            )
            if line and len(line.breaks) and not warned:
                warn_of_gaps(line.t, line.breaks)
                warned = True
            channels = list(zip(self.estimators, held.data.T))
            if fixed:
                parts = [apply(first.design, held.data, axis=0, nan="omit", workers=1)]
            else:
                parts = [np.stack([one.run(x.copy(), line) for one, x in channels], axis=1)]
            if not with_errors:
                return parts[0][:, None]
            return np.stack(
                [*parts, np.stack([one.errors(x.copy(), line) for one, x in channels], axis=1)],
                axis=1,
            )

        return overlapped(blocks, reach, run)


def choose_filters(source: Source, request: Request) -> Filters:
    deriv, count = whole("deriv", request.deriv, 0), len(source.names)
    sizes = (request.length, request.window, request.cutoff)
    size = window_for(source.fs, deriv, request.degree, request.causal, *sizes)
    one: Estimator
    if request.design is not None:
        one = Given(at_rate(request.design, source.fs))
    elif size is None and request.kernel:
        raise ValueError(
            f"--{next(iter(request.kernel))} needs a size: --length, --window or --cutoff."
        )
    elif size is None:
        _check_length(source, max(deriv + 1, 2, (request.degree or 0) + 1))
        return Filters(_tuned(source, request), tuned=True)
    elif request.kernel:
        options = {"delay": 0 if request.causal else size.length // 2, **request.kernel}
        one = Given(sample_kernel(size.length, size.degree, deriv, fs=source.fs, **options))
    else:
        one = Fitted(size, source.fs, deriv)
    _check_length(source, len(one.design))
    if isinstance(one, Given) and source.jitter > 0.02:
        warnings.warn(
            "The samples are not evenly spaced, but these taps take them to be. "
            "With only --length and --degree, each fit uses the true times.",
            stacklevel=2,
        )
    return Filters([one] * count)


def at_rate(design: Design, fs: float) -> Design:
    """Rescale taps made for another rate, so that the result is in the right units."""
    if not math.isclose(design.fs, fs, rel_tol=1e-4):
        warnings.warn(
            f"Rate mismatch: the design is for {design.fs:g} Hz, the recording at {fs:g} Hz. "
            f"The taps are rescaled to keep the units right, and their bandwidth and any nulls "
            f"move by a factor of {fs / design.fs:.4g}.",
            stacklevel=2,
        )
    if math.isclose(design.fs, fs, rel_tol=1e-12):
        return design
    recipe, ratio = dict(design.parameters), fs / design.fs
    recipe.pop("specification", None)
    if "nulls" in recipe:
        recipe["nulls"] = [min(hertz * ratio, fs / 2) for hertz in recipe["nulls"]]
    return replace(
        design, taps=design.taps * rate_scale(ratio, design.deriv), fs=fs, parameters=recipe
    )


def _is_causal(estimator: Estimator) -> bool:
    return isinstance(estimator, Fitted) and estimator.window.causal


def _check_length(source: Source, needed: int) -> None:
    if source.samples < needed:
        raise ValueError(
            f"The recording has {source.samples} samples, fewer than the {needed} that the "
            "filter needs. Use a shorter one."
        )


def _tuned(source: Source, request: Request) -> list[Estimator]:
    """Collect the excerpt that `derivative` would tune on, and tune on it."""
    parts, chosen, done = stretches(source.samples), studied(len(source.names)), 0
    shape = (len(parts), parts[0].stop)
    channels, times = (
        np.full((len(chosen), *shape), np.nan),
        None if source.even else np.zeros(shape),
    )
    for block in request.blocks(source):
        for k, part in enumerate(parts):
            start, stop = max(part.start, done), min(part.stop, done + len(block.data))
            if start < stop:
                inside, into = (
                    slice(start - done, stop - done),
                    slice(start - part.start, stop - part.start),
                )
                channels[:, k, into] = block.data[inside, chosen].T
                if times is not None and block.seconds is not None:
                    times[k, into] = block.seconds[inside]
        done += len(block.data)
    tuner = Tuner(source.fs, request.deriv, request.causal, request.degree, times)
    if len(source.names) <= MAX_TUNED:
        return tuner.each(list(channels))
    return [tuner.shared(list(channels))] * len(source.names)
