"""A stand-in for the little of CuPy that gpu/ uses, which runs the real kernels on the CPU.

It is stricter than a device: arguments must have their parameters' types, new memory is not
zero, and touching anything outside a live device array is an error.
"""

import ctypes
import re
import subprocess
import tempfile
import weakref
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

TYPES = {
    "double": np.float64,
    "float": np.float32,
    "int": np.int32,
    "Index": np.int64,
    "Word": np.uint64,
    "unsigned char": np.uint8,
    "Step": np.uint8,
    "Strings": np.int64,
}
CHECKED = [
    "-fsanitize=kernel-address",
    "--param=asan-instrumentation-with-call-threshold=0",
    "--param=asan-stack=0",
    "--param=asan-globals=0",
]


def signatures(code):
    """The C types of each kernel's parameters."""
    plain = subprocess.run(
        ["g++", "-E", "-P", "-xc++", "-"], input=code, text=True, capture_output=True, check=True
    ).stdout
    return {
        name: [
            re.sub(r"\bconst\b|\w+\s*$", "", parameter).strip()
            for parameter in parameters.split(",")
        ]
        for name, parameters in re.findall(r"__global__ void (\w+)\(([^)]*)\)", plain)
    }


@cache
def _build(code):
    kernels = signatures(code)
    program = [Path(__file__).with_name("shim.h").read_text(), code]
    for name, types in kernels.items():
        call = ", ".join(f"*({c_type}*)a[{i}]" for i, c_type in enumerate(types))
        program.append(f'extern "C" UNCHECKED void thread_{name}(void** a) {{ {name}({call}); }}')
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder) / "kernels.so")
        flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-Wall", "-Werror", "-shared", "-fPIC"]
        command = ["g++", *flags, *CHECKED, "-Wl,-Bsymbolic", "-xc++", "-", "-o", library]
        subprocess.run(command, input="\n".join(program), text=True, check=True)
        return ctypes.CDLL(library), kernels


class DeviceArray:
    def __init__(self, shape, dtype):
        self._values = np.empty(shape, dtype)
        if self._values.dtype.kind not in "fiu":
            raise ValueError(f"Unsupported dtype {dtype}")
        self._values.reshape(-1).view(np.uint8)[:] = 0xFF
        for name in ("shape", "dtype", "nbytes", "itemsize"):
            setattr(self, name, getattr(self._values, name))
        self.data = SimpleNamespace(ptr=self._values.ctypes.data if self.nbytes else 0)

    def get(self):
        return self._values.copy()

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")


class Cupy:
    """One pretend device with `memory` bytes."""

    def __init__(self, memory=1 << 30):
        self.memory, self.uploads, self.launches = memory, [], []
        self._live = weakref.WeakSet()
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(
                getDeviceCount=lambda: 1,
                memGetInfo=lambda: (self.memory - self.used_bytes(), self.memory),
            ),
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
        )

    def used_bytes(self):
        return sum(array.nbytes for array in self._live)

    def get_default_memory_pool(self):
        return SimpleNamespace(
            free_bytes=lambda: 0, get_limit=lambda: 0, used_bytes=self.used_bytes
        )

    def empty(self, shape, dtype):
        array = DeviceArray(shape, dtype)
        if self.used_bytes() + array.nbytes > self.memory:
            raise MemoryError(f"Out of memory allocating {array.nbytes:,} bytes")
        self._live.add(array)
        return array

    def asarray(self, values):
        array = self.empty(values.shape, values.dtype)
        array._values[...] = values
        self.uploads.append(values.nbytes)
        return array

    def RawModule(self, *, code, options):
        def get_function(name):
            return lambda grid, block, args: self._launch(code, name, grid, block, args)

        return SimpleNamespace(get_function=get_function)

    def _launch(self, code, name, grid, block, args):
        library, kernels = _build(code)
        (blocks,), (size,) = grid, block
        if not (0 < blocks < 2**31 and 0 < size <= 1024):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        cells = [self._cell(*pair) for pair in zip(kernels[name], args, strict=True)]
        addresses = np.array([cell.ctypes.data for cell in cells], np.uintp)
        live = list(self._live)
        spans = np.array(sorted((a.data.ptr, a.data.ptr + a.nbytes) for a in live), np.uintp)
        self.launches.append(name)
        if library.launch_(
            library[f"thread_{name}"],
            *(addresses.ctypes, ctypes.c_long(blocks), ctypes.c_long(size)),
            *(spans.ctypes, ctypes.c_long(len(spans))),
        ):
            raise RuntimeError(f"CUDA_ERROR_ILLEGAL_ADDRESS in {name}")

    def _cell(self, parameter, value):
        wanted = TYPES[parameter.rstrip("* ")]
        if not parameter.endswith("*"):
            if type(value) is wanted:
                return np.array(value)
        elif isinstance(value, DeviceArray) and value in self._live and value.dtype == wanted:
            return np.array(value.data.ptr, np.uintp)
        raise TypeError(f"{type(value).__name__} does not suit a parameter of type {parameter}")
