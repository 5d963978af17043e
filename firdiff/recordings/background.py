"""Overlapping the writing of one block with the reading and filtering of the next."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any


@contextmanager
def in_background(write: Callable[..., Any]) -> Iterator[Callable[..., None]]:
    """Yield a function that starts `write` on a thread, once the call before it has finished."""
    pending: list[Future[Any]] = []

    def submit(*arguments: Any) -> None:
        if pending:
            pending.pop().result()
        pending.append(pool.submit(write, *arguments))

    with ThreadPoolExecutor(1) as pool:
        yield submit
        if pending:
            pending.pop().result()
