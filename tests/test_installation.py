"""What holds wherever FastMapDB is installed: beside a user's modules, headless, and on Windows."""

import errno
import os
import re
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from packaging.utils import canonicalize_name

from fastmapdb.base.atomic import write_failure
from fastmapdb.base.errors import is_broken_pipe
from fastmapdb.sources.databases import sqlite
from scripts.check_wheel import PROJECT, distributions_needed

ROOT = Path(__file__).parents[1]
HEADLESS = """
import sys, fastmapdb
from fastmapdb.cli.process import run
for name in fastmapdb.__all__:
    getattr(fastmapdb, name)
assert fastmapdb.project("demo", "penguins").stress > 0
assert run("project demo --table penguins -o map.png -o map.html".split()) == 0
assert run("plot histogram demo --x income -o plot.svg".split()) == 0
print(*sorted({name.partition(".")[0] for name in sys.modules}))
"""


def python(folder, *arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("module", ["distances.py", "gpu/__init__.py", "viewer.py"])
def test_the_command_names_a_module_that_shadows_ours_and_does_not_run_it(tmp_path, module):
    (tmp_path / module).parent.mkdir(exist_ok=True)
    (tmp_path / module).write_text("print('ran')")
    ran = python(tmp_path, "-m", "fastmapdb", "gui")
    assert (ran.returncode, ran.stdout) == (1, "")
    (line,) = ran.stderr.splitlines()
    assert line.startswith(f'Error: "{tmp_path / Path(module).parts[0]}" shadows')


def test_the_library_names_a_shadow_that_is_already_imported(tmp_path):
    (tmp_path / "gpu.py").touch()
    ran = python(tmp_path, "-c", "import gpu, fastmapdb; fastmapdb.project('demo')")
    assert f'"{tmp_path / "gpu.py"}" shadows' in ran.stderr.splitlines()[-1]


def test_headless_work_needs_no_qt_no_display_and_no_default_encoding(tmp_path):
    (tmp_path / "viewer.py").touch()  # Only the app minds it.
    (tmp_path / "gpu").mkdir()  # A plain folder hides nothing.
    ran = python(tmp_path, "-X", "warn_default_encoding", "-c", HEADLESS, MPLBACKEND="qtagg")
    assert ran.returncode == 0, ran.stderr
    assert not re.search(r"(fastmapdb|distances|gpu)[/\\][\w/\\]+\.py:\d+: Encoding", ran.stderr)
    loaded = set(ran.stdout.split())
    assert "matplotlib" in loaded
    assert not loaded & {"PySide6", "shiboken6", "vispy", "viewer", "tkinter"}


def test_the_constraints_pin_all_that_the_tests_install():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pinned = {canonicalize_name(line.partition("==")[0]) for line in lines}
    direct = (*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["test"])
    assert distributions_needed(direct) - pinned == set()


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"C:\My data\a#1.db", "file:///C:/My%20data/a%231.db?mode=ro"),
        (r"\\server\share\a.db", "file:////server/share/a.db?mode=ro"),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_sqlite_gets_windows_paths_without_a_host(path, uri):
    assert sqlite._read_only_uri(PureWindowsPath(path)) == uri


@pytest.mark.parametrize("system", ["linux", "win32"])
def test_windows_own_ways_to_refuse_a_write_are_understood(monkeypatch, system):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        reader_left = is_broken_pipe(OSError(errno.EINVAL, "Invalid argument"))
        message = str(write_failure("a.csv", PermissionError(errno.EACCES, "Access is denied")))
    assert reader_left == ("has it open" in message) == (system == "win32")
