"""Projection on a real cluster of two executor processes, and through its Connect server."""

import json
import os
import subprocess
import sys
import venv
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb import Cancelled, DataError, SourceError, SpecError
from fastmapdb.api import spark_result
from fastmapdb.api.model import fitted_model_of
from fastmapdb.execution import runners
from fastmapdb.execution.spark import readiness
from fastmapdb.execution.streaming import survey
from fastmapdb.execution.streaming.placing import Placer
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.sources import open_source
from fastmapdb.sources.databases.spark.versions import arrow_table
from tests import spark_cluster

pytestmark = spark_cluster.GROUP

AXES = ["fastmap_x", "fastmap_y", "fastmap_z"]
ROWS = 3000
TIERS = ["basic", "silver", "gold"]
ATTRIBUTES = {
    "amount": {"transform": "log"},
    "age": {"missing": "drop"},
    "name": {"kind": "string"},
    "tier": {"order": TIERS},
    "opened": {},
    "seen": {},
    "price": {},
    "paid": {},
    "active": {},
}
LAST_IS_TIN = "CASE id WHEN 999 THEN 'tin' ELSE 'gold' END AS tier"
SMALL = {"attributes": {"amount": {}, "age": {"missing": "drop"}}}


@pytest.fixture(scope="module")
def table():
    random = np.random.default_rng(5)
    steps = random.integers(0, 900, ROWS).tolist()

    def holed(values, kind=None):
        return pa.array([None if random.random() < 0.05 else value for value in values], kind)

    start = datetime(2021, 3, 14, tzinfo=UTC)
    return pa.table(
        {
            "id": np.arange(ROWS),
            "amount": holed([np.nan, np.inf, *random.lognormal(3, 1, ROWS - 2)]),
            "age": holed(random.integers(18, 90, ROWS), pa.int32()),
            "name": holed(["".join(random.choice(list("abcé語😀"), 2 + n % 7)) for n in steps]),
            "tier": holed(random.choice(TIERS, ROWS).tolist()),
            "opened": holed([date(2015, 1, 1) + timedelta(n) for n in steps]),
            "seen": holed([start + timedelta(minutes=n * n % 977) for n in steps]),
            "price": holed([Decimal(n % 61) / 4 for n in steps], pa.decimal128(8, 2)),
            "paid": holed([str(date(2020, 1, 1) + timedelta(n * 7 % 300)) for n in steps]),
            "active": holed([n % 3 == 0 for n in steps]),
        }
    )


@pytest.fixture(scope="module")
def frame(table, spark, tmp_path_factory):
    return spark_cluster.to_frame(table, spark, tmp_path_factory.mktemp("rows"))


@pytest.fixture(scope="module")
def numbers(frame):
    return frame.select("id", "amount", "age")


@pytest.fixture(scope="module")
def model(table):
    return fastmapdb.project(table, spec=SMALL).model


def points(rows):
    return np.column_stack([rows[axis].to_numpy() for axis in AXES])


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_saved_model_places_and_scores_alike_in_memory_streamed_and_on_spark(
    table, frame, tmp_path, monkeypatch
):
    saved, source = tmp_path / "model.json", tmp_path / "rows.parquet"
    spec = {"attributes": ATTRIBUTES, "cutoff": 1.9}
    fitted = fastmapdb.project(table, spec=spec, refine=True, scores=True)
    fitted.model.save(saved)
    model = fastmapdb.Model.load(saved)
    assert {attribute.name: attribute.kind for attribute in model.attributes}["paid"] == "date"
    expected = model.transform(table)
    complete = ~np.isnan(expected[:, 0])
    assert 0 < complete.sum() < ROWS

    pq.write_table(table, source)
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    assert fastmapdb.project_to(source, tmp_path / "streamed.parquet", model=saved).streamed
    streamed = pq.read_table(tmp_path / "streamed.parquet")
    np.testing.assert_array_equal(points(streamed), expected[complete])
    scored = fitted.added.to_pydict()
    assert 0 < sum(scored["fastmap_outlier"]) == sum(map(bool, scored["fastmap_reasons"])) < 300
    assert streamed.select(list(scored)).to_pydict() == scored

    monkeypatch.setattr(Placer, "place", None)  # Only another process can now place a row.
    placed = model.transform(frame)
    added = zip([*AXES, *scored], ["double"] * 4 + ["boolean", "string"], strict=True)
    assert placed.dtypes == [*frame.dtypes, *added]
    fetched = arrow_table(placed)
    np.testing.assert_array_equal(points(fetched), expected)
    assert fetched.filter(complete).select(list(scored)).to_pydict() == scored
    assert fetched["fastmap_score"].null_count == ROWS - complete.sum()
    for name in set(table.column_names) - {"amount"}:
        assert fetched[name].to_pylist() == table[name].to_pylist()


@pytest.mark.every_pyspark
def test_project_fits_on_a_sample_and_leaves_the_rows_in_spark(table, numbers, monkeypatch):
    from fastmapdb.sources.databases.spark import SparkEngine

    fetched, stream = [], SparkEngine.stream

    def counting(*arguments):
        for batch in stream(*arguments):
            fetched.append(len(batch))
            yield batch

    monkeypatch.setattr(SparkEngine, "stream", counting)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 200)
    spec = SMALL | {"filters": [{"column": "id", "op": ">=", "value": 100}]}
    on_spark = fastmapdb.project(numbers, spec=spec, keep=["id"])
    assert sum(fetched) < ROWS / 2 and len(on_spark.sample.rows) == 200

    local = fastmapdb.project(table, spec=spec, model=on_spark.model)
    assert on_spark.stress < 0.01
    assert (on_spark.report()["rows"], on_spark.rows_dropped) == (
        len(local.rows),
        local.rows_dropped,
    )
    rows = arrow_table(on_spark.frame)
    assert rows.column_names == ["id", *AXES]
    assert rows["id"].to_pylist() == local.rows.table["id"].to_pylist()
    np.testing.assert_array_equal(points(rows), local.coordinates)
    np.testing.assert_array_equal(on_spark.coordinates, local.coordinates)
    np.testing.assert_array_equal(on_spark.row_index + 100, local.row_index)

    monkeypatch.setattr(spark_result, "MOST_FETCHED", 1000)
    with pytest.raises(DataError, match=r"2,900 rows.*result\.frame"):
        _ = replace(on_spark).coordinates
    with pytest.raises(fastmapdb.FastMapDBError, match=r"result\.sample\.outliers"):
        on_spark.outliers()


def test_neighbours_and_added_columns_are_fitted_on_the_driver_for_the_executors(
    table, frame, monkeypatch
):
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 500)
    monkeypatch.setattr(Placer, "place", None)  # Only another process can now place a row.
    spec = {"attributes": {name: ATTRIBUTES[name] for name in ("amount", "age", "name", "opened")}}
    spec |= {"class": "active", "groups": {"count": 3, "names": {3: "least"}}, "predict": True}
    spec |= {"marks": [{"name": "odd ones", "key": "id", "rows": list(range(1, 200, 2))}]}
    spec |= {"scores": True, "filters": [{"column": "fastmap_group", "op": "!=", "value": "least"}]}
    on_spark = fastmapdb.project(frame, spec=spec, layout="auto", keep=["id"])
    assert on_spark.spec.layout == on_spark.report()["layout"] == "neighbours"
    assert 0.3 < on_spark.neighbours_kept == on_spark.report()["neighbours_kept"]
    local = fastmapdb.project(table, spec={"filters": spec["filters"]}, model=on_spark.model)
    rows = arrow_table(on_spark.frame)
    assert len(rows) == on_spark.report()["rows"] < 0.9 * ROWS
    np.testing.assert_array_equal(points(rows), local.coordinates)
    assert {"fastmap_group", "fastmap_class", "fastmap_score"} < set(local.added.column_names)
    assert "odd ones" in rows["fastmap_mark"].to_pylist()
    assert rows.select(local.added.column_names).to_pydict() == local.added.to_pydict()


def test_a_sample_is_the_same_rows_as_in_memory(table, numbers, model):
    sampled = fastmapdb.project(numbers, spec={"sample": 40, "seed": 3}, model=model)
    local = fastmapdb.project(table, spec={"sample": 40, "seed": 3}, model=model)
    assert arrow_table(sampled.frame)["id"].to_pylist() == local.rows.table["id"].to_pylist()


@pytest.mark.every_pyspark
def test_the_estimator_passes_on_columns_of_every_type(spark):
    others = {
        "a.b `c`": "CAST(id AS DECIMAL(30, 0))",
        "fastmap_x": "CAST(id AS TINYINT)",
        "list": "array(id, NULL)",
        "pairs": "map('k', named_struct('n', id))",
        "twins": "named_struct('n', id, 'n', 'text')",
        "bytes": "X'00ff'",
        "months": "make_ym_interval(1, 2)",
        "spans": "array(make_ym_interval(-1), NULL)",
        "lasted": "make_dt_interval(1, 2)",
        "nothing": "NULL",
    }
    if spark_cluster.is_spark_4():
        others |= {"free": "parse_json('{\"a\": 1}')", "folded": "'A' COLLATE UTF8_LCASE"}
    rows = spark.range(9, numPartitions=1).selectExpr("id", *others.values()).toDF("id", *others)
    placed = fastmapdb.FastMap({"attributes": {"id": {"scale": "none"}}}).fit_transform(rows)
    names = ["id", *(f"source_{name}" if name in AXES else name for name in others)]
    assert placed.columns == [*names, *AXES]
    assert [field.dataType for field in placed.schema][:-3] == [
        field.dataType for field in rows.schema
    ]

    def as_text(frame):
        places = [f"c{place}" for place in range(len(frame.columns))]
        texts = frame.toDF(*places).selectExpr(*(f"CAST({place} AS STRING)" for place in places))
        return list(map(tuple, texts.collect()))

    placed_text = as_text(placed)
    assert [row[:-3] for row in placed_text] == as_text(rows)
    assert np.abs(np.diff([float(row[-3]) for row in placed_text])) == pytest.approx([1] * 8)


def test_executors_need_no_display_and_keep_one_model_and_one_thread(spark, model):
    def state(batches):
        import threading

        from fastmapdb.execution.spark.executor import loaded_model

        sum(map(len, batches))
        state = {
            "pid": os.getpid(),
            "modules": sorted({name.partition(".")[0] for name in sys.modules}),
            "threads": [thread.name for thread in threading.enumerate()],
            "tasks": [loaded_model.cache_info().misses, loaded_model.cache_info().hits],
        }
        yield pa.record_batch({"state": [json.dumps(state)]})

    # Spark gives each step of a query its own process, but gives them out again afterwards.
    rows = spark.range(400_000, numPartitions=4).selectExpr("sin(id) AS amount", "id % 70 AS age")
    assert model.transform(rows).where("fastmap_x IS NOT NULL").count() == 400_000
    asked = spark.range(16, numPartitions=16).mapInArrow(state, "state string").collect()
    states = [state for state in (json.loads(row.state) for row in asked) if state["tasks"][0]]
    assert states and os.getpid() not in {state["pid"] for state in states}
    assert any(state["tasks"][1] for state in states)
    for state in states:
        assert "numba" in state["modules"]
        unwanted = {"PySide6", "matplotlib", "vispy", "viewer", "duckdb", "sqlglot"}
        assert not unwanted & set(state["modules"])
        assert not [name for name in state["threads"] if name.startswith("fastmapdb")]


def test_executors_without_the_packages_give_one_clear_error(
    spark, numbers, model, tmp_path, monkeypatch
):
    venv.create(tmp_path, symlinks=True)
    packages = next(tmp_path.glob("**/site-packages"))
    root = str(Path(fastmapdb.__file__).parents[1])  # Executors inherit any PYTHONPATH.
    hiding = f"import sys; sys.path[:] = filter({root!r}.__ne__, sys.path)"
    (packages / "hide.pth").write_text(hiding)
    monkeypatch.setattr(spark.sparkContext, "pythonExec", str(tmp_path / "bin" / "python"))
    monkeypatch.setitem(spark.sparkContext.environment, "PYTHONSAFEPATH", "1")
    with pytest.raises(SourceError) as caught:
        fastmapdb.project(numbers, model=model)
    message = str(caught.value)
    assert f"{tmp_path}/bin/python on " in message and "\n" not in message
    assert all(f"no {name}" in message for name in ("fastmapdb", "numba", "pyarrow"))
    assert f"pip install fastmapdb-{fastmapdb.__version__}-py3-none-any.whl 'msgspec" in message

    monkeypatch.setattr(spark.sparkContext, "pythonExec", str(tmp_path / "none"))
    with pytest.raises(SourceError, match=r"they need Python 3\.\d+, as here"):
        model.transform(numbers)


def test_executors_of_another_version_give_one_clear_error(numbers, model, monkeypatch):
    monkeypatch.setattr(readiness, "__version__", "9.9")
    monkeypatch.setitem(readiness.NEEDED, "numba", (99, 0))
    wanted = r"the driver has 9\.9, numba .* too old.*install fastmapdb-9\.9\S+whl 'numba>=99\.0'"
    with pytest.raises(SourceError, match=wanted):
        model.transform(numbers)


def test_a_folder_that_the_executors_cannot_see_is_refused(spark, tmp_path):
    from pyspark.sql import functions

    with pytest.raises(SourceError, match="do not share the folder"):
        readiness.check_executors(spark, functions, tmp_path / "not mounted")


def test_an_earlier_output_survives_a_job_that_fails(spark, tier_model, tmp_path, monkeypatch):
    monkeypatch.setattr("fastmapdb.execution.streaming.runner.SAMPLE_ROWS", 10)
    model, path = tier_model, tmp_path / "a %20.parquet"
    rows = spark.range(1000, numPartitions=2).selectExpr(LAST_IS_TIN)
    path.write_bytes(b"an earlier file")
    done = fastmapdb.project_to(rows.where("id < 999"), path, model=model, errors=True)
    assert (done.rows, len(list(path.glob("part-*")))) == (999, 2)
    assert pq.read_table(path).column_names == ["tier", *AXES, "fastmap_error"]
    before = contents(tmp_path)

    with pytest.raises(DataError, match=r'^Attribute "tier" holds "tin"') as caught:
        fastmapdb.project_to(rows.coalesce(1), path, model=model)
    assert "spark/exporting.py" in str([str(entry.path) for entry in caught.traceback])
    with pytest.raises(SpecError, match="would overwrite the source"):
        fastmapdb.project_to(spark.read.parquet(str(path)), path, model=model)
    assert contents(tmp_path) == before


def test_cancelling_while_the_executors_write_leaves_only_the_earlier_output(
    spark, model, tmp_path
):
    from fastmapdb.execution.spark.exporting import export_on_spark

    def cancel(stage, done, total):
        if any(name.startswith("part-") for *_, names in os.walk(tmp_path) for name in names):
            raise Cancelled("Stop.")

    path = tmp_path / "out.parquet"
    path.write_bytes(b"earlier")
    endless = spark.range(10**12, numPartitions=2).selectExpr("sin(id) AS amount", "1 AS age")
    with open_source(endless) as source, pytest.raises(Cancelled):
        export_on_spark(
            source.relation(), fitted_model_of(model), model.spec, [Target.file(path)], None, cancel
        )
    assert spark.range(2, numPartitions=2).count() == 2  # So the tasks have given up their cores.
    assert contents(tmp_path) == {path: b"earlier"}


@pytest.fixture(scope="module")
def tier_model():
    spec = {"attributes": {"tier": {"order": TIERS}}}
    return fastmapdb.project(pa.table({"tier": TIERS}), spec=spec).model


@pytest.mark.every_pyspark
def test_a_url_appears_whole_or_not_at_all_and_is_never_replaced(
    spark, tier_model, tmp_path, monkeypatch
):
    from fastmapdb.execution.spark.exporting import export_on_spark

    rows, path = (
        spark.range(1000, numPartitions=2).selectExpr(LAST_IS_TIN),
        tmp_path / "a b.parquet",
    )
    url, seen = f"file://{path}", []

    def write(frame):
        def look(*_):
            seen.append(path.exists() and not (path / "_SUCCESS").exists())

        with open_source(frame) as source:
            fitted, targets = fitted_model_of(tier_model), [Target.file(url)]
            return export_on_spark(source.relation(), fitted, tier_model.spec, targets, None, look)

    with pytest.raises(DataError, match=r'^Attribute "tier" holds "tin"'):
        write(rows.coalesce(1))  # A second task could still be ending, and leave a folder.
    assert not list(tmp_path.iterdir())
    with monkeypatch.context() as patch, pytest.raises(SourceError, match="Only 0 of 999 rows"):
        patch.setattr("fastmapdb.execution.spark.exporting._rows_in", lambda folder: 0)
        write(rows.where("id < 999"))  # As if the executors had disks of their own.
    assert not list(tmp_path.iterdir())
    done = write(rows.where("id < 999"))
    assert (len(pq.read_table(path)), done.rows, done.warnings) == (999, 999, ())
    assert seen and not any(seen)
    before = contents(tmp_path)
    with pytest.raises(SourceError, match="already exists"):
        write(rows)
    assert contents(tmp_path) == before


# As the first use of Spark in a process: the command, a URL, and then the user's own session.
THROUGH_CONNECT = """
import sys, fastmapdb, pyarrow.parquet as pq
from fastmapdb.cli.process import run

url, query, *flags = sys.argv[1:]
assert run(["project", url, "--query", query, "--model", "model.json", *flags]) == 0
result = fastmapdb.project(url, query=query, model="model.json")
pq.write_table(result.frame.toArrow(), "url.parquet")  # The frame outlives the call.

from pyspark.sql import SparkSession

rows = SparkSession.builder.remote(url).getOrCreate().sql(query)
result = fastmapdb.project(rows, spec={"attributes": {"amount": {}, "age": {}}})
result.model.save("fitted.json")
pq.write_table(result.frame.toArrow(), "frame.parquet")
pq.write_table(result.model.transform(rows).toArrow(), "again.parquet")
"""


@pytest.mark.every_pyspark
def test_a_new_process_projects_through_spark_connect(
    table, frame, model, spark_connect_url, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    model.save("model.json")
    (tmp_path / "out.parquet").mkdir()
    (tmp_path / "out.parquet" / "part-old.parquet").write_text("an earlier output")
    query = f"SELECT c0 AS id, c1 AS amount, c2 AS age FROM parquet.`{frame.inputFiles()[0]}`"
    flags = ["-o", "out.parquet", "-o", "out.csv", "-o", "out.png", "--report", "report.json"]
    flags += ["-o", f"file://{tmp_path}/remote.parquet"]
    arguments = [sys.executable, "-c", THROUGH_CONNECT, spark_connect_url, query, *flags]
    done = subprocess.run(arguments, capture_output=True, text=True)
    said = " ".join(done.stderr.split())
    assert done.returncode == 0 and "pass through this computer" in said, done.stderr
    assert "Spark Connect cannot rename a folder" in said
    assert "pyspark" not in said.lower()  # None of its own warnings.

    local = fastmapdb.project(table, model=model)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["rows"], report["rows_dropped"]) == (len(local.rows), local.rows_dropped)
    for name in ("out.parquet", "remote.parquet", "url.parquet"):
        written = pq.read_table(name)
        assert written.schema.field("age").type == pa.int32()
        np.testing.assert_array_equal(points(written), local.coordinates)
    text = np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=(3, 4, 5))
    np.testing.assert_array_equal(text, local.coordinates)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert not list(tmp_path.glob(".*"))
    expected = fastmapdb.Model.load("fitted.json").transform(table)
    for name in ("frame.parquet", "again.parquet"):
        np.testing.assert_array_equal(points(pq.read_table(name)), expected)
