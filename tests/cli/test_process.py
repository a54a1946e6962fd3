"""The command as a real process: imports, signals, pipes, terminals and failing disks."""

import os
import pty
import resource
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb


def imported(process):
    err = process.communicate()[1]
    assert process.returncode == 0, err
    return {line.rpartition("|")[2].strip() for line in err.splitlines()}


def has_draft(process, folder):
    """Whether it has begun to write. On Linux a draft has no name, and shows among open files."""
    with suppress(OSError):
        if any(
            descriptor.readlink().match(f"{folder}/#*") and descriptor.stat().st_size
            for descriptor in Path(f"/proc/{process.pid}/fd").iterdir()
        ):
            return True
    return any(folder.glob(".a.csv.*.part"))


def large(rows):
    numbers = np.random.default_rng(0).random((4, rows))
    pq.write_table(pa.table(dict(zip("abcd", numbers, strict=True))), "large.parquet")


@pytest.mark.parametrize("call", ["--help", "project --help"])
def test_help_imports_nothing_heavy(start, call):
    modules = imported(start(call, python=["-X", "importtime"]))
    assert "click" in modules
    assert not modules & {"numba", "numpy", "PySide6", "pyarrow", "duckdb", "rich", "matplotlib"}


def test_a_table_is_exported_without_drawing_libraries_or_pandas(start):
    modules = imported(start("project people.csv -o a.csv", python=["-X", "importtime"]))
    assert "pyarrow" in modules
    assert not modules & {"PySide6", "vispy", "rich", "matplotlib", "pandas.core"}


def test_version_is_the_packages(command):
    assert command("--version").out == f"fastmapdb {fastmapdb.__version__}\n"


def test_without_arguments_or_a_display_the_demo_is_exported(start, folder):
    process = start()
    err = process.communicate()[1]
    assert process.returncode == 0, err
    assert "Generated" in err
    for ending, opening in (("png", b"\x89PNG"), ("csv", b"customer_id,")):
        assert str(folder / f"fastmapdb-demo.{ending}") in err
        assert Path(f"fastmapdb-demo.{ending}").read_bytes().startswith(opening)


def test_without_arguments_a_display_gets_the_app_that_ctrl_c_closes(start, folder, display):
    process = start(
        python=["-X", "importtime"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert any(line.endswith("viewer.running\n") for line in process.stderr)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(1)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.stderr.read()
    assert process.wait() == 130
    assert [path.name for path in folder.iterdir()] == ["people.csv"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_write_leaves_the_earlier_output(start, folder, stop):
    large(1_500_000)
    Path("a.csv").write_text("earlier")
    process = start(
        "project large.parquet -o a.csv",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not has_draft(process, folder):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    process.send_signal(stop)
    assert process.communicate() == ("", "Stopped.\n")
    assert process.returncode == 128 + stop
    assert Path("a.csv").read_text() == "earlier"
    assert {path.name for path in folder.iterdir()} == {"a.csv", "large.parquet", "people.csv"}


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.png"])
def test_a_failed_write_leaves_the_earlier_output(command, folder, name):
    large(2_000)
    assert command(f"project large.parquet -o {name}").status == 0
    earlier = Path(name).read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        ran = command(f"project large.parquet --seed 1 -o {name}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (ran.status, ran.err) == (1, f'Error: Cannot write "{name}": File too large.\n')
    assert Path(name).read_bytes() == earlier
    assert len(list(folder.iterdir())) == 3


def test_a_reader_that_leaves_early_is_no_error_and_costs_no_file(start):
    large(20_000)
    process = start("project large.parquet -o - -o a.parquet")
    assert process.stdout.readline().startswith("a,b,c,d,fastmap_x")
    process.stdout.close()
    assert process.stderr.read().endswith("Wrote a.parquet\n")
    assert process.wait() == 0
    assert pq.read_metadata("a.parquet").num_rows == 20_000


def test_standard_output_is_not_appended_to_the_source(start):
    before = Path("people.csv").read_bytes()
    with Path("people.csv").open("a") as stream:
        assert start("project people.csv", stdout=stream).wait() == 2
    assert Path("people.csv").read_bytes() == before


def test_a_terminal_gets_a_progress_bar_and_its_cursor_back(start, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    process = start("project people.csv -o a.csv", stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:  # noqa: PTH123
        while chunk := terminal.read(4096):
            shown += chunk
    assert process.wait() == 0
    assert b"Writing" in shown
    assert shown.rindex(b"\x1b[?25l") < shown.rindex(b"\x1b[?25h") < shown.index(b"60 rows")
