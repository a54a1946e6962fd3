"""Keeps one transaction open for all the nested blocks of a snapshot."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class SharedTransaction:
    """Counts the open blocks that need one transaction, and calls `release` after the last."""

    release: Callable[[], None]
    depth: int = 0

    @contextmanager
    def hold(self) -> Iterator[None]:
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1
            if not self.depth:
                self.release()
