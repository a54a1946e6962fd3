"""What is Spark's own: its settings, its types, the user's session, and Spark Connect."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime

import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError
from fastmapdb.sources import Sample, open_source
from fastmapdb.sources.databases.spark.sql import SPARK
from fastmapdb.sources.sql.sampling import sampled
from fastmapdb.sources.sql.statement import Origin, named, row_position, select
from fastmapdb.spec import Filter
from tests import spark_cluster

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")

AWKWARD = "a\\n'`{0}${spark.app.name}\""
# The second is an hour that New York's clocks skip, and the third one that they repeat.
MOMENTS = [datetime(2024, 1, 1, 0, 30), datetime(2024, 3, 10, 2, 30), datetime(2024, 11, 3, 6, 30)]
INSTANTS = [moment.replace(tzinfo=UTC) for moment in MOMENTS]
ODD_SETTINGS = {
    "spark.sql.ansi.enabled": "false",
    "spark.sql.session.timeZone": "Asia/Kathmandu",
    "spark.sql.parser.escapedStringLiterals": "true",
    "spark.sql.timestampType": "TIMESTAMP_NTZ",
    "spark.sql.caseSensitive": "true",
    "spark.sql.execution.arrow.useLargeVarTypes": "true",
}


@pytest.fixture(scope="module")
def remote(spark_connect_url):
    """A user's own Spark Connect session."""
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession(spark_connect_url)
    yield session
    session.client.release_session()
    session.client.close()


@pytest.fixture(params=["spark", "remote"], ids=["classic", "connect"])
def session(request, spark):
    return request.getfixturevalue(request.param)


@contextmanager
def settings(session, wanted):
    before = {key: session.conf.get(key) for key in wanted}
    try:
        for key, value in wanted.items():
            session.conf.set(key, value)
        yield
    finally:
        for key, value in before.items():
            session.conf.set(key, value)


def command(*arguments, before="pass", **options):
    code = f"import sys; {before}; from fastmapdb.cli import main; main()"
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options
    )


@pytest.mark.parametrize(
    "wanted", [{}, pytest.param(ODD_SETTINGS, marks=pytest.mark.every_pyspark)], ids=["ansi", "odd"]
)
def test_no_setting_changes_a_value(spark, stored, wanted):
    table = pa.table(
        {
            AWKWARD: [AWKWARD, "a\n", "12\n"],
            "naive": MOMENTS,
            "zoned": INSTANTS,
            "written": ["2024-01-01 02:30:00+02", "2024-03-10 02:30", "2024-11-03T06:30:00Z"],
            "paid": ["$1,200.50", "NA", "($3)"],
        }
    )
    frame = stored("spark", table)
    with settings(spark, wanted), open_source(frame) as source:
        relation = source.relation()
        expected = table.to_pydict() | {"written": INSTANTS, "paid": [1200.5, None, -3]}
        assert relation.read().table.to_pydict() == expected
        filters = [Filter(AWKWARD, "=", AWKWARD), Filter(AWKWARD, "contains", "\\n'")]
        filters += [Filter("zoned", "=", "2024-01-01"), Filter("naive", "<", "2024-01-01 00:31")]
        assert relation.count(filters) == 1
        later = relation.read(["zoned", AWKWARD], [Filter("written", ">", "2024-02-01")])
        assert later.table.to_pydict() == {"zoned": INSTANTS[1:], AWKWARD: ["a\n", "12\n"]}
        from_spark, wanted = (
            fastmapdb.plot("line", data, x="zoned", y="naive").counts for data in (frame, table)
        )
        assert from_spark == wanted


@pytest.mark.every_pyspark
def test_each_type_is_read(session):
    cells = {
        "1Y": ("integer", 1),
        "CAST(0.1 AS DECIMAL(38, 20))": ("number", 0.1),
        "CAST(123456789012345678901234 AS DECIMAL(30))": ("text", "123456789012345678901234"),
        "CAST(0.5 AS FLOAT)": ("number", 0.5),
        "DATE '1500-03-01'": ("date", date(1500, 3, 1)),
        "DATE '+12000-01-01'": ("date", None),
        "INTERVAL '1 00:00:01.5' DAY TO SECOND": ("number", 86_401.5),
        "INTERVAL '13' MONTH": ("number", 31_557_600 + 2_592_000),
        "NULL": ("text", None),
        "X'00ff'": ("other", b"\0\xff"),
        "array(1, NULL)": ("other", [1, None]),
        "map('k', named_struct('a', 1))": ("other", [("k", {"a": 1})]),
    }
    if spark_cluster.is_spark_4():
        cells["'Ab' COLLATE UTF8_LCASE"] = "text", "Ab"
        cells["parse_json('{\"a\": 1}')"] = "other", '{"a":1}'
    frame = session.sql(f"SELECT {', '.join(f'{cell} AS a' for cell in cells)} FROM range(1)")
    relation = open_source(frame).relation()
    for rows in (relation.read(), relation.head(1)):
        (row,) = rows.table.to_pylist()
        read = [(column.type, row[column.name]) for column in relation.columns]
        assert read == list(cells.values())
    assert relation.profile(["a_12"])["a_12"].distinct == 1
    if spark_cluster.is_spark_4():
        assert relation.count([Filter("a_13", "=", "ab")]) == 0


@pytest.mark.every_pyspark
def test_the_users_session_is_left_as_it_was(session):
    frame = session.range(0, 30_000, 1, 3).cache()

    def state():
        return [sorted(session.sql(listing).collect()) for listing in ("SET", "SHOW VIEWS")]

    before = state()
    with open_source(frame) as source:
        relation = source.relation()
        assert relation.on_spark and source.url is None
        drawn = relation.read(sample=Sample(20, seed=3))
    in_memory = open_source(pa.table({"id": range(30_000)})).relation()
    assert drawn.table == in_memory.read(sample=Sample(20, seed=3)).table
    assert not in_memory.on_spark
    assert state() == before
    assert frame.storageLevel.useMemory
    assert frame.unpersist().count() == 30_000


@pytest.mark.every_pyspark
def test_the_first_batch_comes_before_the_last_partition_is_read(spark):
    frame = spark.range(0, 40, 1, 4).selectExpr("if(id < 30, id, raise_error('late')) AS id")
    relation = open_source(frame).relation()
    assert relation.head(3).table["id"].to_pylist() == [0, 1, 2]
    batches = relation.batches()
    assert next(batches).table["id"].to_pylist() == list(range(10))
    with pytest.raises(
        SourceError, match=r"^Cannot read from the Spark DataFrame\. [^\n]*late[^\n]*$"
    ):
        list(batches)


def test_a_sample_is_thinned_on_the_executors(spark):
    engine = open_source(spark.range(0, 100_000, 1, 4)).engine
    query = sampled(select([named("c0"), row_position()]), Sample(10))
    frame = engine.frame(SPARK.statement(query, Origin("SELECT * FROM data", 1)))
    plan = frame._jdf.queryExecution().executedPlan().toString()
    assert "Window" not in plan
    assert plan.index("TakeOrdered") < plan.index("Filter") < plan.index("AttachDistributed")
    assert len(open_source(spark.range(3)).relation().read(sample=Sample(2 * 10**9))) == 3


def test_a_querys_order_and_filters_decide_the_positions(session):
    query = "WITH own AS (SELECT id, '{}' AS b FROM data) SELECT * FROM own ORDER BY id DESC"
    relation = open_source(session.range(0, 50, 1, 3)).relation(query=query)
    drawn = relation.read(filters=[Filter("id", "<", 40)], sample=Sample(5))
    assert drawn.table["id"].to_pylist() == (39 - drawn.positions).tolist()
    assert relation.head(1).table.to_pylist() == [{"id": 49, "b": "{}"}]
    assert len(relation.read(filters=[Filter("id", "<", 0)])) == 0


def test_a_statement_can_be_cancelled(session, spark):
    tracker = spark.sparkContext.statusTracker()

    def stop(stage, done, total):
        if tracker.getActiveJobsIds():
            raise Cancelled

    relation = open_source(session.range(10**15).where("sqrt(id) < 0")).relation()
    for call in (relation.count, relation.read):
        with pytest.raises(Cancelled):
            call(progress=stop)
        while tracker.getActiveJobsIds():
            time.sleep(0.05)
    assert session.range(5).count() == 5


def test_a_connect_url_has_a_catalogue_and_serves_a_plot(spark, spark_connect_url):
    spark.sql("CREATE SCHEMA shop")
    try:
        spark.sql("CREATE TABLE shop.orders USING parquet AS SELECT id AS `x y` FROM range(9)")
        spark.sql("CREATE VIEW few AS SELECT * FROM shop.orders WHERE `x y` < 2")
        with open_source(spark_connect_url) as source:
            listed = [(entry.name, entry.kind) for entry in source.relations()]
            assert listed == [("few", "view"), ("shop.orders", "table")]
            relation = source.relation("few")
            assert relation.count() == 2
            with pytest.raises(SourceError, match=r"^[^\n]*`nowhere` cannot be found[^\n]*$"):
                source.relation(query="SELECT * FROM nowhere")
        with pytest.raises(SourceError, match="closed"):
            relation.count()
        made = fastmapdb.plot("histogram", spark_connect_url, table="orders", x="x y", bins=2)
        assert made.counts["used"] == 9
    finally:
        spark.sql("DROP VIEW IF EXISTS few")
        spark.sql("DROP SCHEMA shop CASCADE")


def test_a_plots_sql_runs_as_it_is_printed(spark):
    query = "SELECT id / 10 - 0.7D AS x, concat(chr(39), chr(92)) AS who FROM range(4)"
    spec = {"source": {"query": query}, "filters": [{"column": "who", "op": "=", "value": "'\\"}]}
    made = fastmapdb.plot("histogram", spark.range(1), spec=spec, x="x", bins=2)
    rows = sorted(spark.sql(made.sql.split(";\n")[-2]).collect())
    assert [row[-1] for row in rows] == made.counts["counts"]
    assert made.counts["used"] == 4


def test_bad_text_a_stream_and_a_second_master_are_refused(spark, spark_connect_url):
    with pytest.raises(SourceError, match="not UTF-8"):
        open_source(spark.sql("SELECT CAST(X'ff41' AS STRING)")).relation().read()
    with pytest.raises(SourceError, match="streaming DataFrame"):
        open_source(spark.readStream.format("rate").load())
    with pytest.raises(SourceError, match="already runs Spark on local-cluster"):
        open_source(spark_connect_url.replace("sc:", "spark:"))


@pytest.mark.parametrize("url", ["spark://{}", "sc://{}/;token=s3cret;user_id=a"])
def test_an_unreachable_server_is_told_in_a_line(url):
    address = f"{spark_cluster.HOST}:{spark_cluster.free_port()}"
    done = command("tables", url.format(address), timeout=50)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.startswith("Error: Cannot connect to") and address in line and "the port" in line
    assert "s3cret" not in line


def test_missing_pyspark_or_java_is_told_in_a_line(tmp_path):
    with socket.create_server((spark_cluster.HOST, 0)) as listener:
        url = "spark://{}:{}".format(*listener.getsockname())
        for before, advice in [
            ("sys.modules['pyspark'] = None", "fastmapdb[spark]"),
            (f"import os; os.environ['JAVA_HOME'] = {str(tmp_path)!r}", "needs Java 17"),
        ]:
            (line,) = command("tables", url, before=before).stderr.splitlines()
            assert advice in line


@pytest.mark.parametrize(
    ("version", "url", "words"),
    [
        ("3.4.4", "spark://not a master", r"pyspark 3\.5 or later, not 3\.4\.4"),
        ("3.5.0", "spark://not a master", "A Spark master's URL looks like"),
        ("3.5.0", "sc://127.0.0.1:no-port", r"Spark Connect, FastMapDB needs Spark 4\.0.*spark://"),
    ],
)
def test_only_a_pyspark_that_is_too_old_is_refused(version, url, words, monkeypatch):
    monkeypatch.setattr("pyspark.__version__", version)
    with pytest.raises(SourceError, match=words):
        open_source(url)


# The master lives in the driver's JVM and has no worker, so that no other JVM need be started.
ON_A_MASTER = """
import warnings
from pyspark import SparkContext
from fastmapdb.sources import open_source
from fastmapdb.sources.databases.spark import sessions

warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
SparkContext._ensure_initialized(gateway=sessions._launched("local"))
package = SparkContext._jvm.org.apache.spark
cluster = package.deploy.LocalSparkCluster.apply(0, 1, 1024, package.SparkConf())
(url,) = cluster.start()
with open_source(url) as source:
    open_source(url).close()
    application = source.engine.session.sparkContext.applicationId  # The master gives it.
    (column,) = source.relation(query="SELECT * FROM range(7)").columns
    print(application[:4], column.name, source.relations())
print(SparkContext._active_spark_context)
cluster.stop()
"""


@spark_cluster.GROUP
def test_a_master_gets_a_quiet_driver_that_ends_with_its_last_source(tmp_path):
    settings = {key: value for key, value in spark_cluster.SETTINGS.items() if "plugins" not in key}
    (tmp_path / "spark-defaults.conf").write_text("\n".join(map(" ".join, settings.items())))
    environment = os.environ | spark_cluster.environment() | {"SPARK_CONF_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", ON_A_MASTER],
        capture_output=True,
        text=True,
        env=environment,
        cwd=tmp_path,
    )
    assert (done.stdout, done.stderr) == ("app- id []\nNone\n", "")
    assert [path.name for path in tmp_path.iterdir()] == ["spark-defaults.conf"]
