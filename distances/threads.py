"""Spreading independent tasks over the cores.

Kernels release the GIL and run on plain threads, not in Numba's parallel regions: those compile
slowly, cannot be cancelled, and abort the process when two threads enter them at once.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeAlias, TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

Tick: TypeAlias = Callable[[int, int], None]
"""Called on the caller's thread as `tick(done, total)`. Raising from it stops the work."""


_thread_limit: ContextVar[int | None] = ContextVar("most_threads", default=None)


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    """Let the work that this thread starts within the block use no more than `threads`."""
    token = _thread_limit.set(threads)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def thread_count() -> int:
    """How many threads the work that this thread starts may use."""
    return int(min(numba.config.NUMBA_NUM_THREADS, _thread_limit.get() or math.inf))


def no_tick(done: int, total: int) -> None:
    """The tick that does nothing."""


def fixed_tick(tick: Tick, done: int, total: int) -> Tick:
    """The tick for one step of longer work, which reports how far that work has come."""
    return lambda *_: tick(done, total)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastmapdb-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[[T], R], tasks: Iterable[T], tick: Tick = no_tick) -> list[R]:
    """`work(task)` for each task, in the tasks' order, on up to NUMBA_NUM_THREADS threads.

    The calling thread works too, so calls may nest.
    """
    queue = deque(enumerate(tasks))
    total = len(queue)
    results: dict[int, R] = {}

    def drain(report: Tick) -> None:
        try:
            while True:
                report(len(results), total)
                try:
                    place, task = queue.popleft()
                except IndexError:
                    return
                results[place] = work(task)
        finally:
            queue.clear()

    others = min(thread_count(), total) - 1
    futures = [_pool().submit(drain, no_tick) for _ in range(others)]
    try:
        drain(tick)
    finally:
        errors = [future.exception() for future in futures if not future.cancel()]
    for error in filter(None, errors):
        raise error
    return [results[place] for place in range(total)]


def ranges(count: int, size: int) -> list[tuple[int, int]]:
    """The (start, stop) pairs that cover `count` items, `size` at a time."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
