"""Kernels are compiled once, with notice, wherever the package is installed."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from distances import kernel_cache
from distances.jit import kernel

PROGRAM = """
import sys
from distances.jit import kernel
from distances.kernel_cache import NUMBA_IS_TESTED, on_compiling

@kernel()
def double(x):
    return 2 * x

with on_compiling(lambda: print("compiling")):
    print(double(21), double(1))
print(NUMBA_IS_TESTED and "scipy.linalg" in sys.modules and bool(double.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Run a program whose folder takes no cache. A file in the way stops even root."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "tmp").mkdir()

    def run(home):
        environment = os.environ | {
            "PYTHONPATH": str(Path(__file__).parents[2]),
            "NUMBA_CACHE_DIR": "",
            "HOME": str(home),
            "XDG_CACHE_HOME": str(home / ".cache"),
            "TMPDIR": str(tmp_path / "tmp"),
        }
        command = [sys.executable, tmp_path / "program.py"]
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    return run


@pytest.mark.parametrize(("home", "kept_in"), [("home", "home"), ("__pycache__/home", "tmp")])
@pytest.mark.slow
def test_a_read_only_install_compiles_once_with_or_without_a_home(run, tmp_path, home, kept_in):
    assert run(tmp_path / home) == ["compiling", "42 2", "False"]
    assert list((tmp_path / kept_in).rglob("*.nbc"))
    assert run(tmp_path / home) == ["42 2", "False"]


@pytest.mark.linux
def test_a_temporary_folder_that_others_can_write_to_is_not_used(run, tmp_path):
    folder = tmp_path / "tmp" / f"fastmapdb-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert run(tmp_path / "__pycache__" / "home") == ["compiling", "42 2", "False"]
    assert not list(folder.iterdir())


def triple(x):
    return 3 * x


def cache_hits_in_a_second_run(monkeypatch, folder):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder))
    for compiled in (kernel()(triple), kernel()(triple)):
        with kernel_cache.on_compiling(lambda: None):
            assert compiled(14) == 42
    return len(compiled.stats.cache_hits)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "FunctionCache"),
        (caching.Cache, "_load_overload"),
        (caching.Cache, "_index_key"),
        (caching.IndexDataCacheFile, "_load_index"),
    ],
)
def test_a_change_in_numbas_private_api_only_costs_a_recompile(monkeypatch, tmp_path, owner, name):
    numba.njit(triple)(1)  # Numba's own modules import these names at the first compilation.
    monkeypatch.delattr(owner, name)
    assert cache_hits_in_a_second_run(monkeypatch, tmp_path) == 0


def test_a_newer_numba_loads_from_the_cache_in_its_usual_way(monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_cache, "NUMBA_IS_TESTED", False)
    assert cache_hits_in_a_second_run(monkeypatch, tmp_path) == 1
