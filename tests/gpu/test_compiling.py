import ctypes
from importlib import metadata

import numpy as np
import pytest

from gpu.device import OPTIONS, Device, DeviceUnavailable, source
from tests.gpu import shim


def cubin(code, architecture):
    try:
        files = metadata.files("nvidia-cuda-nvrtc-cu12")
    except metadata.PackageNotFoundError:
        pytest.skip("NVRTC is not installed")
    nvrtc = ctypes.CDLL(next(str(file.locate()) for file in files if file.name == "libnvrtc.so.12"))
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), code.encode(), b"all.cu", 0, None, None)
    # CuPy adds -ftz.
    flags = [flag.encode() for flag in (*OPTIONS, "-ftz=true", f"-arch={architecture}")]
    failed = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
    part = "ProgramLog" if failed else "CUBIN"
    nvrtc[f"nvrtcGet{part}Size"](program, ctypes.byref(size))
    output = ctypes.create_string_buffer(size.value)
    nvrtc[f"nvrtcGet{part}"](program, output)
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    assert not failed, output.value.decode()
    return output.raw


@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
@pytest.mark.slow
def test_nvrtc_compiles_every_kernel(architecture):
    kernels, built = shim.signatures(source()), cubin(source(), architecture)
    assert {"squares", "place", "refine", "edit_terms", "search_cells", "place_among"} <= set(
        kernels
    )
    assert [name for name in kernels if f".text.{name}\0".encode() not in built] == []


def test_the_stand_in_refuses_what_a_device_would_get_wrong():
    cupy = shim.Cupy()
    code = 'extern "C" __global__ void peek(Index at, double* to) { *to = *(double*)at; }'
    peek = cupy.RawModule(code=source() + code, options=()).get_function("peek")
    host = np.array([7.0])
    held, out = cupy.asarray(host), cupy.empty(1, np.float64)
    inside = np.int64(held.data.ptr)
    peek((1,), (1,), (inside, out))
    assert out.get() == 7
    for outside in (np.int64(host.ctypes.data), inside + 1):
        with pytest.raises(RuntimeError, match="ILLEGAL_ADDRESS"):
            peek((1,), (1,), (outside, out))
    for wrong in ((np.int32(0), out), (inside, host), (inside, cupy.empty(1, np.float32))):
        with pytest.raises(TypeError):
            peek((1,), (1,), wrong)


def test_a_missing_driver_is_explained():
    def count():
        raise RuntimeError("cudaErrorInsufficientDriver")

    cupy = shim.Cupy()
    cupy.cuda.runtime.getDeviceCount = count
    with pytest.raises(DeviceUnavailable, match=r"no CUDA GPU.*InsufficientDriver"):
        Device(cupy)
