"""The CUDA device: its memory and its kernels. The only module that imports CuPy."""

import importlib
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = Any
"""A CuPy array."""

# Without fused multiply-adds, distances round as they do on the CPU.
OPTIONS = ("--std=c++17", "--fmad=false")
_THREADS = 128


class DeviceUnavailable(Exception):
    """The GPU is not there, or has failed; the message says why."""


def source() -> str:
    """Every .cu file as one program, after the header that they share."""
    folder = files("gpu") / "kernels"
    names = sorted(file.name for file in folder.iterdir() if file.name.endswith(".cu"))
    return "\n".join(
        f'#line 1 "{name}"\n{(folder / name).read_text("utf-8")}'
        for name in ("minkowski.cuh", *names)
    )


@contextmanager
def _as_device_error(what: str = "the GPU failed") -> Iterator[None]:
    """Turn any error into `DeviceUnavailable`, since CuPy's errors share no base class."""
    try:
        yield
    except Exception as error:
        reason = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise DeviceUnavailable(f"{what} ({reason})") from error


class Device:
    """The GPU behind `cupy`. Every failure is a `DeviceUnavailable`."""

    def __init__(self, cupy: Any) -> None:
        with _as_device_error("no CUDA GPU was found"):
            count = cupy.cuda.runtime.getDeviceCount()
        if count == 0:
            raise DeviceUnavailable("no CUDA GPU was found")
        self._cupy = cupy
        with _as_device_error():
            self._module = cupy.RawModule(code=source(), options=OPTIONS)
        self._kept: dict[tuple[int, str], tuple[weakref.ref[Any], Array]] = {}

    def launch(self, kernel: str, threads: int, *arguments: Array | float) -> None:
        """Run at least `threads` threads. An int goes as a long long, and a float as a double."""
        if threads == 0:
            return
        typed = tuple(
            np.int64(value)
            if type(value) is int
            else np.float64(value)
            if type(value) is float
            else value
            for value in arguments
        )
        with _as_device_error():
            self._module.get_function(kernel)((-(-threads // _THREADS),), (_THREADS,), typed)
            self._cupy.cuda.get_current_stream().synchronize()

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
        with _as_device_error():
            return self._cupy.empty(shape, dtype)

    def upload(self, values: NDArray[Any], dtype: DTypeLike = np.float64) -> Array:
        with _as_device_error():
            return self._cupy.asarray(np.require(values, dtype, ["C", "A"]))

    def download(self, array: Array) -> NDArray[Any]:
        with _as_device_error():
            values: NDArray[Any] = array.get()
        return values

    def kept(self, owner: object, part: str, values: NDArray[Any], dtype: DTypeLike) -> Array:
        """`values`, uploaded once and kept for as long as their unchanging `owner` lives."""
        key, kept = (id(owner), part), self._kept
        if (entry := kept.get(key)) is None:
            watch = weakref.ref(owner, lambda _: kept.pop(key, None))
            entry = kept[key] = watch, self.upload(values, dtype)
        return entry[1]

    def forget(self, but: list[object]) -> None:
        """Free every kept array, except those of the owners in `but`."""
        spared = {id(owner) for owner in but}
        for key in self._kept.copy():
            if key[0] not in spared:
                self._kept.pop(key, None)

    def kept_bytes(self, owners: list[object]) -> int:
        """How much is already kept for these owners."""
        wanted = {id(owner) for owner in owners}
        return sum(entry[1].nbytes for key, entry in self._kept.copy().items() if key[0] in wanted)

    def free_bytes(self) -> int:
        """What can still be allocated, within the limit of CuPy's pool if it has one."""
        with _as_device_error():
            pool = self._cupy.get_default_memory_pool()
            free = self._cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            limit = pool.get_limit()
            return int(min(free, limit - pool.used_bytes()) if limit else free)


@cache
def open_device() -> Device:
    """The process's GPU."""
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise DeviceUnavailable(
                "a GPU needs CuPy. Install it with: "
                'pip install "fastmapdb[cuda12]" (or cuda13, to suit the driver)'
            ) from None
        with _as_device_error("CuPy, which a GPU needs, did not load"):
            raise
    return Device(cupy)
