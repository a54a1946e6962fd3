import threading
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb import Cancelled, DataError, SourceError, SpecError
from fastmapdb.api.result import projection_of
from fastmapdb.base.progress import silent
from fastmapdb.execution import runners, transform
from fastmapdb.execution.streaming import batching
from fastmapdb.execution.streaming.exporting import STAGE, export_relation
from fastmapdb.execution.streaming.placing import Placer
from fastmapdb.execution.streaming.prefetch import DEPTH, ahead
from fastmapdb.export.added_columns import AXES
from fastmapdb.sources import open_source
from fastmapdb.sources.rows import Rows
from tests.backends import FILES

ROWS = 600
SPEC = {
    "attributes": {
        "size": {"missing": "drop"},
        "tier": {"order": ["a", "b", "c"]},
        "name": {"kind": "string"},
    }
}


@pytest.fixture(scope="module")
def table():
    random = np.random.default_rng(1)
    return pa.table(
        {
            "size": pa.array(random.normal(size=ROWS), mask=random.random(ROWS) < 0.1),
            "tier": random.choice(["a", "b", "c"], ROWS),
            "name": [f"{'x' * (i % 70)}e\u0301{i * 7919}" if i % 97 else None for i in range(ROWS)],
        }
    )


@pytest.fixture(scope="module")
def result(table):
    return fastmapdb.project(table, spec=SPEC, refine=True)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 100)
    monkeypatch.setattr(batching, "BATCH_BYTES", 3000)
    yield
    assert "fastmapdb-stream" not in [thread.name for thread in threading.enumerate()]


def points_of(table):
    return np.column_stack([table[axis] for axis in AXES])


@pytest.fixture(scope="module")
def islands(table):
    return fastmapdb.project(table, spec=SPEC, layout="neighbours")


@pytest.mark.parametrize("fit", ["result", "islands"])
@pytest.mark.parametrize("form", [*FILES, "jsonl", "memory"])
def test_every_source_streams_to_the_coordinates_found_in_memory(
    form, fit, table, request, tmp_path
):
    result = request.getfixturevalue(fit)
    source = table if form == "memory" else tmp_path / f"rows.{form}"
    if form == "jsonl":
        table.to_pandas().to_json(source, orient="records", lines=True, double_precision=15)
        result = fastmapdb.project(source, model=result.model)
    elif form != "memory":
        FILES[form](table, source, "rows")
    done = fastmapdb.project_to(source, tmp_path / "out.parquet", model=result.model)
    assert done.streamed
    assert (done.rows, done.rows_dropped) == (len(result.rows), table["size"].null_count)
    assert np.array_equal(points_of(pq.read_table(tmp_path / "out.parquet")), result.coordinates)


def test_a_small_table_is_written_as_project_places_it(table, tmp_path):
    few = table.slice(0, 80)
    done = fastmapdb.project_to(few, tmp_path / "out.parquet", spec=SPEC, keep="name")
    written = pq.read_table(tmp_path / "out.parquet")
    assert not done.streamed
    assert written.column_names == ["name", *AXES]
    assert np.array_equal(points_of(written), fastmapdb.project(few, spec=SPEC).coordinates)


def test_the_library_refuses_to_overwrite_what_it_reads(table, tmp_path):
    pq.write_table(table, tmp_path / "rows.parquet")
    with pytest.raises(SpecError, match="overwrite the source"):
        fastmapdb.project_to(tmp_path / "rows.parquet", tmp_path / "rows.parquet")
    assert pq.read_table(tmp_path / "rows.parquet").equals(table)


def test_progress_counts_up_to_the_total_on_the_callers_thread(table, result, tmp_path):
    seen = []

    def progress(stage, done, total):
        seen.append((stage, done, total, threading.current_thread()))

    fastmapdb.project_to(table, tmp_path / "out.csv", model=result.model, progress=progress)
    counts = [done for stage, done, total, _ in seen if stage == STAGE and total == ROWS]
    assert counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, ROWS)
    assert len(set(counts)) > 5
    assert {call[3] for call in seen} == {threading.current_thread()}


@pytest.mark.parametrize("error", [Cancelled, KeyboardInterrupt, SourceError, DataError])
def test_a_failure_in_any_stage_keeps_the_earlier_file(error, table, result, tmp_path):
    if error is DataError:
        table = table.set_column(1, "tier", pa.array(["a"] * (ROWS - 1) + ["unheard of"]))
    relation = open_source(table).relation()
    if error is SourceError:

        def batches(*arguments):
            yield relation.read()
            raise SourceError("The connection is lost.")

        relation.batches = batches

    def progress(stage, done, total):
        if done and error in (Cancelled, KeyboardInterrupt):
            raise error

    path = tmp_path / "out.parquet"
    path.write_bytes(b"earlier")
    with pytest.raises(error):
        export_relation(relation, projection_of(result).model, result.spec, path, None, progress)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_a_stage_runs_ahead_but_not_far():
    made, full = [], threading.Event()

    def count(report):
        for number in range(1000):
            made.append(number)
            if len(made) == DEPTH + 2:
                full.set()
            yield number

    with ahead(count, silent) as numbers:
        assert next(numbers) == 0
        assert full.wait(30)
        time.sleep(0.1)
        assert len(made) == DEPTH + 2


def test_cancelling_interrupts_a_query_that_gives_no_rows(table):
    query = "SELECT * FROM data WHERE (SELECT sum(hash(i)) FROM range(1000000000000) t(i)) > 0"
    with open_source(table.select(["size"])) as source:
        name = source.relations()[0].name
        relation = source.relation(query=query.replace("data", name))

        def cancel(stage, done, total):
            raise Cancelled

        with (
            pytest.raises(Cancelled),
            ahead(lambda report: relation.batches(progress=report), cancel) as rows,
        ):
            next(rows)


def test_an_empty_batch_has_the_schema_of_the_others(table, result):
    columns = {column.name: column for column in open_source(table).relation().columns}
    placer = Placer(projection_of(result).model, columns)
    empty, full = (placer.place(Rows(batch)).table for batch in (table[:0], table))
    assert empty.schema == full.schema
    assert np.array_equal(points_of(full), result.coordinates)


@pytest.mark.parametrize("size", [1, 50, 10**6])
def test_evening_keeps_every_row_and_its_unparsed_text(size):
    cells = pa.chunked_array([[str(i) for i in range(40)]])
    whole = pa.table({"n": range(40)})
    cuts = [(0, 0), (0, 1), (1, 30), (30, 30), (30, 40)]
    parts = list(
        batching.evened((Rows(whole[a:b], None, {"n": cells[a:b]}) for a, b in cuts), size)
    )
    assert pa.concat_tables(part.table for part in parts).equals(whole)
    assert [text for part in parts for text in part.unparsed["n"].to_pylist()] == cells.to_pylist()
    assert max(map(len, parts)) <= (40 if size > 50 else 3)


def test_transform_in_batches_stays_aligned_with_the_rows(table, result, monkeypatch):
    monkeypatch.setattr(transform, "_BATCH_BYTES", 3000)
    points = result.model.transform(table)
    assert np.array_equal(points[result.row_index], result.coordinates)
    assert np.isnan(points[:, 0]).sum() == table["size"].null_count
