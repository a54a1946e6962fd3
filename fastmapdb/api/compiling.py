"""Compiles every kernel ahead of its first use. Run as a script, it does so if that is needed."""

import hashlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pyarrow as pa

import fastmapdb
from distances import minkowski
from fastmapdb.spec.layouts import LAYOUTS


def compile_kernels() -> None:
    """Ask every question of two small tables, the first picture's questions first."""
    table = _table(120)
    numbers = {"class": "kind", "attributes": {"x": {}, "y": {}, "z": {}, "day": {}}}
    result = fastmapdb.project(table, spec=numbers)
    result.measure_stress()
    result.measure_errors()
    result.groups(3)
    for layout in LAYOUTS:
        fastmapdb.project(table, spec=numbers, layout=layout).model.transform(_table(20))
    result.outliers()
    result.neighbours(0)
    result.predict()
    result.with_mark("Some", [0, 1]).model.transform(table)
    fastmapdb.rank(table, class_="kind", method="vizrank")
    strings = {name: {"kind": "string"} for name in ("short", "medium", "long")}
    for rows in (table, table[:2]):  # Many strings are compared together, and a few one by one.
        fastmapdb.project(rows, spec={"attributes": strings})


@contextmanager
def compiling_in_background() -> Iterator[None]:
    """Compile while the block runs, in another process, since Numba's compiler holds the GIL."""
    process = None
    if not _receipt().exists():
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    try:
        yield
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _table(rows: int) -> pa.Table:
    random = np.random.default_rng(0)
    kinds = np.arange(rows) % 3
    columns: dict[str, Any] = {name: random.normal(kinds * 5) for name in "xyz"}
    columns["day"] = random.integers(0, 900, rows).astype("datetime64[D]")
    columns["kind"] = np.array(list("abc"))[kinds]
    for name, length in (("short", 12), ("medium", 50), ("long", 90)):
        columns[name] = ["".join(random.choice(list("abcd"), length)) for _ in range(rows)]
    return pa.table(columns)


def _receipt() -> Path:
    """The file beside the cached kernels that says they are all there, and are of this code."""
    sources = sorted(Path(minkowski.__file__).parent.glob("*.py"))
    stamps = [(path.stat().st_mtime, path.stat().st_size) for path in sources]
    facts = stamps, numba.__version__, sys.version, platform.node()
    stats = getattr(minkowski.squared_distances, "stats", None)  # None with NUMBA_DISABLE_JIT.
    name = f"compiled-{hashlib.sha256(repr(facts).encode()).hexdigest()[:16]}"
    return Path(stats.cache_path, name) if stats and stats.cache_path else sources[0]


if __name__ == "__main__" and not _receipt().exists():
    if hasattr(os, "nice"):
        os.nice(5)
    print("Compiling for this computer, once.", file=sys.stderr)
    compile_kernels()
    with suppress(OSError):
        _receipt().touch()
