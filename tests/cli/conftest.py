"""Running the command in this process or as a real one."""

import csv
import io
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from fastmapdb.cli.process import run

ALWAYS_STREAMING = """
from fastmapdb.cli import main
from fastmapdb.execution import runners
runners.MOST_ROWS = 0
main()
"""


@dataclass(frozen=True)
class Ran:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def points(self):
        assert self.status == 0, self.err
        return np.array([[float(row[f"fastmap_{axis}"]) for axis in "xyz"] for row in self.rows])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, which holds people.csv."""
    monkeypatch.chdir(tmp_path)
    lines = [
        f"{20 + i * 7 % 41},{(i * i) % 53 - 10.5},{['red', 'green', 'blue'][i % 3]},{'ab'[i % 2]}\n"
        for i in range(60)
    ]
    (tmp_path / "people.csv").write_text("age,balance,colour,team\n" + "".join(lines))
    return tmp_path


@pytest.fixture
def command(capfd):
    """`command("project people.csv", "more arguments")`; only the first is split at spaces."""

    def call(words, *more):
        status = run([*words.split(), *map(str, more)])
        ran = Ran(status, *capfd.readouterr())
        assert "Traceback" not in ran.err, ran.err
        return ran

    return call


@pytest.fixture
def start():
    """Start a real process, with its output piped unless told otherwise."""
    started = []

    def call(words="", python=(), streamed=False, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        program = ["-c", ALWAYS_STREAMING] if streamed else ["-m", "fastmapdb"]
        arguments = [sys.executable, *python, *program, *words.split()]
        started.append(subprocess.Popen(arguments, **options))
        return started[-1]

    yield call
    for process in started:
        with process:
            process.kill()
