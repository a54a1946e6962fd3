"""Caching compiled kernels on disk, and announcing a compilation before it starts.

Numba's `cache=True` fails on a read-only install or a full disk, cannot tell that a compilation
is due, and imports SciPy on every load. Doing better takes its private API. All use of that is in
this file and is guarded: where a Numba release changes it, kernels are compiled again.
"""

import getpass
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

NUMBA_IS_TESTED = tuple(int(part) for part in numba.__version__.split(".")[:2]) <= (0, 68)
"""Whether this Numba is known to load machine code without its compiler.

A wrong guess could crash rather than raise, so newer releases load in their own, slower way.
"""

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


@contextmanager
def on_compiling(listener: Callable[[], None] | None) -> Iterator[None]:
    """Call `listener` whenever this thread is about to wait for a kernel's first compilation."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class _GuardedCache:
    """Wraps Numba's cache of one function, and treats any failure as a cache miss."""

    def __init__(self, numba_cache: Any) -> None:
        self._numba_cache = numba_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numba_cache, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            if not NUMBA_IS_TESTED:
                return self._numba_cache.load_overload(*arguments, **options)
            _, target_context = arguments
            import_module("numba.core.runtime").rtsys.initialize(target_context)
            return self._numba_cache._load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._numba_cache.save_overload(*arguments, **options)


def enable_cache(dispatcher: Any) -> None:
    """Give a Numba function a cache, and make it announce its compilation."""

    def is_cached(signature: Any) -> bool:
        with suppress(Exception):
            key = dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen())
            return key in dispatcher._cache._cache_file._load_index()
        return False

    def announce_and_compile(signature: Any, *arguments: Any, **options: Any) -> Any:
        listener = _listener.get()
        if listener and not is_cached(signature):
            listener()
        with on_compiling(None):  # A listener may raise, which must not happen in the compiler.
            return compile_silently(signature, *arguments, **options)

    with suppress(Exception):
        dispatcher._cache = _GuardedCache(_numba_cache_for(dispatcher.py_func))
    with suppress(AttributeError):
        compile_silently, dispatcher.compile = dispatcher.compile, announce_and_compile


def _numba_cache_for(function: Callable[..., Any]) -> Any:
    """Numba tries NUMBA_CACHE_DIR, the package and the home; we add the temporary folder."""
    function_cache = import_module("numba.core.caching").FunctionCache
    with suppress(RuntimeError):
        return function_cache(function)
    configured_folder = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return function_cache(function)
    finally:
        numba.config.CACHE_DIR = configured_folder


def _private_folder() -> Path:
    """A temporary folder that no other user can write to, since a cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"fastmapdb-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    shared = isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o022)
    if shared or not stat.S_ISDIR(status.st_mode):
        raise PermissionError(f"{folder} is not private")
    return folder
