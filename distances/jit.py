"""Compiling a function as a kernel: free of the GIL and cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from distances.kernel_cache import enable_cache

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*fastmath: str) -> Callable[[F], F]:
    """Compile with only the named LLVM fast-math flags.

    Numba's cache notices changes to a kernel's own file only, so kernels that call each other
    share a file.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": set(fastmath) or False}

    def compiled(function: F) -> F:
        dispatcher = numba.njit(**options)(function)
        if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
            enable_cache(dispatcher)
        return cast(F, dispatcher)

    return compiled


def _pointer(context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), emit


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.types.int64(numba.types.uint64), emit


pointer: Callable[[int], Any] = intrinsic(_pointer)
"""In a kernel, an address as a pointer. This lets one kernel read any number of columns."""

popcount: Callable[[Any], int] = intrinsic(_popcount)
"""In a kernel, the number of set bits in a 64-bit word."""
