"""Running a filter over blocks, with enough of their neighbours to match one call on it all."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from firdiff._checks import Array
from firdiff.recordings.source import Block

LONG = 20_000


@dataclass(frozen=True)
class Reach:
    """How far an output looks: `back` and `ahead` samples, and `seconds` both ways beyond that."""

    back: int
    ahead: int
    seconds: float = 0.0


def overlapped(
    blocks: Iterable[Block], reach: Reach, run: Callable[[Block], Array]
) -> Iterator[tuple[Block, Array]]:
    """Yield each stretch of input with its final outputs. Outputs have time on axis 0."""
    held, done = None, 0
    for block in blocks:
        held = block if held is None else joined(held, block)
        stop = len(held.data) - reach.ahead
        if held.seconds is not None and reach.seconds and stop > 0:
            stop = (
                int(np.searchsorted(held.seconds, held.seconds[stop - 1] - reach.seconds))
                - reach.ahead
            )
        # A long filter waits for a longer stretch, or its context would be most of the work.
        if (
            stop <= done + (reach.back // 2 if reach.back > LONG else 0)
            or len(held.data) < reach.back
            or _too_brief(held, reach)
        ):
            continue
        yield sliced(held, done, stop), run(held)[done:stop]
        start = stop
        if held.seconds is not None and reach.seconds:
            start = int(np.searchsorted(held.seconds, held.seconds[stop - 1] - 2 * reach.seconds))
        start = max(start - reach.back, 0)
        held, done = sliced(held, start, None), stop - start
    if held is not None and done < len(held.data):
        yield sliced(held, done, None), run(held)[done:]


def joined(first: Block, second: Block) -> Block:
    seconds = stamps = None
    if first.seconds is not None and second.seconds is not None:
        seconds = np.concatenate([first.seconds, second.seconds])
    if first.stamps is not None:
        import pyarrow

        stamps = pyarrow.concat_arrays([first.stamps, second.stamps])
    return Block(np.concatenate([first.data, second.data]), seconds, stamps)


def sliced(block: Block, start: int, stop: int | None) -> Block:
    seconds, stamps = (
        None if part is None else part[start:stop] for part in (block.seconds, block.stamps)
    )
    return Block(block.data[start:stop], seconds, stamps)


def _too_brief(held: Block, reach: Reach) -> bool:
    return held.seconds is not None and held.seconds[-1] - held.seconds[0] < 2 * reach.seconds
