"""A killed process, a lost connection and a failing write all leave the earlier output alone."""

import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb.api.model import fitted_model_of
from fastmapdb.base import atomic
from fastmapdb.base.errors import SourceError
from fastmapdb.execution.streaming.exporting import STAGE, export_relation
from fastmapdb.sources import open_source
from fastmapdb.sources.databases import postgresql
from fastmapdb.spec import Spec
from tests.servers import execute

EARLIER = b"last night's output"
ALWAYS_STREAM = "from fastmapdb.execution import runners; runners.MOST_ROWS = 0"
STALLING_EXPORT = f"""
import sys, fastmapdb
{ALWAYS_STREAM}
def progress(stage, done, total):
    if stage == {STAGE!r} and done >= total / 2:
        print("stalled", flush=True)
        sys.stdin.read()
fastmapdb.project_to(*sys.argv[1:3], model=sys.argv[3], progress=progress)
"""
STALLING_NAMED_DRAFT = """
import sys
from fastmapdb.base import atomic
atomic._nameless = lambda folder: None
with atomic.atomic_write(sys.argv[1]) as stream:
    stream.write(bytes(100_000))
    print("stalled", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A Parquet file, and a model for its columns a and b."""
    folder = tmp_path_factory.mktemp("inputs")
    table = pa.table(list(np.random.default_rng(0).random((2, 1_000_000))), ["a", "b"])
    pq.write_table(table, folder / "rows.parquet")
    fastmapdb.project(table[:100]).model.save(folder / "model")
    return folder / "rows.parquet", folder / "model"


@pytest.fixture(params=["map.parquet", "map.csv"])
def output(request, tmp_path):
    (tmp_path / request.param).write_bytes(EARLIER)
    return tmp_path / request.param


def is_untouched(output):
    return list(output.parent.iterdir()) == [output] and output.read_bytes() == EARLIER


@contextmanager
def stalled(script, *arguments):
    """A process that stands still in mid-write, and is killed when the block ends."""
    command, pipe = [sys.executable, "-c", script, *arguments], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as child:
        try:
            assert child.stdout.readline() == b"stalled\n"
            yield child
        finally:
            child.kill()


@pytest.mark.linux
@pytest.mark.slow
def test_a_killed_export_leaves_nothing(inputs, tmp_path):
    (output := tmp_path / "map.parquet").write_bytes(EARLIER)
    with stalled(STALLING_EXPORT, inputs[0], output, inputs[1]) as child:
        drafts = [
            link.stat().st_size
            for link in os.scandir(f"/proc/{child.pid}/fd")
            if os.path.realpath(link).startswith(str(tmp_path))
        ]
        assert max(drafts) > 0
    assert is_untouched(output)


def test_a_named_draft_is_swept_only_when_its_writer_is_dead(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_nameless", lambda folder: None)
    output = tmp_path / "map[1].csv"

    def write():
        with atomic.atomic_write(output) as stream:
            stream.write(EARLIER)

    with stalled(STALLING_NAMED_DRAFT, output):
        write()
        assert len(list(tmp_path.iterdir())) == 2
    assert output.read_bytes() == EARLIER
    write()
    assert is_untouched(output)


def test_a_write_that_fails_is_one_error(inputs, output):
    script = f"{ALWAYS_STREAM}; from fastmapdb.cli import main; main()"
    command = [sys.executable, "-c", script, "project", inputs[0], "--model", inputs[1]]
    ran = subprocess.run(
        [*command, "-o", output],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5 << 20, 5 << 20)),
    )
    assert ran.returncode == 1
    (line,) = ran.stderr.splitlines()
    assert f'Cannot write "{output}": File too large' in line
    assert is_untouched(output)


@pytest.mark.parametrize("by_cursor", [False, True])
def test_a_cut_stream_never_passes_for_the_table(
    inputs, postgres_url, tmp_path, by_cursor, monkeypatch
):
    if by_cursor:
        monkeypatch.setattr(postgresql, "resolved_dsn", lambda connection: "unknown_option=1")
    (output := tmp_path / "map.parquet").write_bytes(EARLIER)
    query = "select generate_series(1, 5000000)::float8 a, 0.5::float8 b"
    cuts = [
        """select pg_terminate_backend(pid) from pg_stat_activity
        where datname = current_database() and application_name = 'FastMapDB'"""
    ]

    def progress(stage, done, total):
        if stage == STAGE and done and cuts:
            execute(postgres_url, cuts.pop())

    model = fastmapdb.Model.load(inputs[1])
    with open_source(postgres_url) as source, source.snapshot():
        relation = source.relation(query=query)
        with pytest.raises(SourceError, match="the connection was lost"):
            export_relation(relation, fitted_model_of(model), Spec(), output, progress=progress)
    assert not cuts
    assert is_untouched(output)
