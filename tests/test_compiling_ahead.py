"""After compiling ahead, no table and no question waits for the compiler."""

import subprocess
import sys

import pytest

from fastmapdb.api import compiling

SCRIPT = """
import importlib, pkgutil
import numpy as np, pyarrow as pa
import distances, fastmapdb
from fastmapdb.api.compiling import compile_kernels

names = (module.name for module in pkgutil.iter_modules(distances.__path__, "distances."))
kernels = {
    value for name in names for value in vars(importlib.import_module(name)).values()
    if hasattr(value, "py_func")
}
compile_kernels()
inner = {name for kernel in kernels for name in kernel.py_func.__code__.co_names}
print([kernel for kernel in kernels if not kernel.signatures and kernel.__name__ not in inner])
before = {kernel: len(kernel.signatures) for kernel in kernels}
random = np.random.default_rng(1)
table = pa.table({
    "count": random.integers(0, 9, 300),
    "single": random.random(300, np.float32),
    "gaps": pa.array(random.random(300), mask=random.random(300) < 0.2),
    "flag": random.random(300) < 0.5,
    "name": ["é中" * (n % 40) + str(n) for n in range(300)],
})
attributes = {name: {} for name in table.column_names} | {"name": {"kind": "string"}}
spec = {"p": 1, "attributes": attributes, "class": "flag", "scores": True, "layout": "auto"}
result = fastmapdb.project(table, spec=spec | {"groups": {}, "pivots": "farthest"})
result.outliers(), result.neighbours(1), result.predict(), result.explain([1, 2]), result.errors
result.model.transform(table[:1])
print([kernel for kernel in kernels if len(kernel.signatures) > before[kernel]])
"""


@pytest.mark.slow
def test_every_kernel_is_compiled_for_every_kind_of_argument():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split() == ["[]"] * 2


def test_the_background_process_starts_only_if_needed_and_ends_with_its_block(
    tmp_path, monkeypatch
):
    started, start = [], subprocess.Popen

    def noting(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    monkeypatch.setattr(compiling, "_receipt", lambda: tmp_path / "receipt")
    with compiling.compiling_in_background():
        assert started[0].poll() is None
    assert started[0].poll() is not None
    (tmp_path / "receipt").touch()
    with compiling.compiling_in_background():
        assert len(started) == 1
