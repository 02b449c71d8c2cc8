"""Threads whose number changes the speed and nothing else."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from megn_lib.errors import require_integer

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[float], None]
"""Called now and then with the fraction of the work that is done."""


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    """Like `map`, on `threads` threads. `items` may be endless: closing drops the queue."""
    require_integer("threads", threads, 1, 1024)
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        queued: deque[Future[Result]] = deque()
        for item in items:
            queued.append(pool.submit(copy_context().run, function, item))
            # With an item in hand, a thread that finishes early need not wait for the others.
            if len(queued) == 2 * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def part_of(progress: Progress | None, index: int, parts: int) -> Progress | None:
    """Report one of `parts` equal pieces of work to `progress`."""
    if progress is None:
        return None
    return lambda fraction: progress((index + fraction) / parts)
