"""A Spark cluster on loopback, with two executor processes and a Spark Connect server."""

import os
import shutil
import socket
import sys
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet
import pytest

from fastmapdb.sources.databases.spark.versions import pyspark_line
from tests.servers import NotInstalled

GROUP = pytest.mark.xdist_group("spark")
HOST = "127.0.0.1"
PORT_SETTING = "spark.connect.grpc.binding.port"
# The statements are many and short, so compiling them well would not pay. Nor would verifying
# Spark's classes, or collecting all garbage each time that the memory must grow.
JAVA_OPTIONS = (
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m "
    "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote -XX:MetaspaceSize=512m -Xms1g"
)
SETTINGS = {
    "spark.driver.host": HOST,
    "spark.driver.bindAddress": HOST,
    "spark.driver.extraJavaOptions": JAVA_OPTIONS,
    "spark.executor.extraJavaOptions": JAVA_OPTIONS,
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.ui.explainMode": "simple",  # Each plan is described for the UI, even without one.
    "spark.log.level": "OFF",
    "spark.task.maxFailures": "1",  # Each attempt would start Python and load the kernels again.
    "spark.locality.wait": "0",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.files.openCostInBytes": "65536",  # So that modest files have several partitions.
    "spark.sql.session.timeZone": "America/New_York",  # No result may depend on it.
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": HOST,
}


def free_port():
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        return holder.getsockname()[1]


def is_spark_4():
    """Whether pyspark is 4.0 or later, and so has variants, collations and a Connect server."""
    return pyspark_line() >= (4, 0)


def settings():
    return SETTINGS if is_spark_4() else SETTINGS | {"spark.plugins": ""}


def environment():
    """The variables that keep Spark on loopback, and on this Python."""
    try:
        from pyspark.find_spark_home import _find_spark_home
    except ImportError as error:
        raise NotInstalled("pyspark is not installed") from error
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise NotInstalled("Java is not installed")
    return {
        "SPARK_HOME": _find_spark_home(),
        "SPARK_SCALA_VERSION": "2.13" if is_spark_4() else "2.12",
        "SPARK_LOCAL_IP": HOST,
        "SPARK_LOCAL_HOSTNAME": HOST,
        "PYSPARK_PYTHON": sys.executable,
    }


@contextmanager
def session():
    with tempfile.TemporaryDirectory(prefix="fastmapdb-spark-") as folder:
        of_this_run = {
            PORT_SETTING: free_port(),
            "spark.sql.warehouse.dir": f"{folder}/warehouse",
            "spark.local.dir": folder,
        }
        with mock.patch.dict(os.environ, environment()):
            from pyspark import SparkContext
            from pyspark.sql import SparkSession

            builder = SparkSession.builder.master("local-cluster[2,1,1024]")
            spark = builder.config(map=settings() | of_this_run).getOrCreate()
        java, application = SparkContext._gateway.proc, spark.sparkContext.applicationId
        try:
            yield spark
        finally:
            spark.stop()
            java.stdin.close()
            java.wait(30)
            shutil.rmtree(Path(environment()["SPARK_HOME"], "work", application), True)


def connect_url(spark):
    if not is_spark_4():
        pytest.skip("Spark Connect is supported from Spark 4.0")
    return f"sc://{HOST}:{spark.conf.get(PORT_SETTING)}"


def to_frame(table, spark, folder):
    """A DataFrame over a Parquet file, with the table's rows in order."""
    path = Path(folder, f"{uuid.uuid4().hex}.parquet")
    numbered = table.rename_columns([f"c{place}" for place in range(table.num_columns)])
    # Spark reads neither from Parquet.
    types = [
        pa.timestamp("us", type_.tz) if pa.types.is_timestamp(type_) else type_
        for type_ in (pa.string() if type_ == pa.null() else type_ for type_ in table.schema.types)
    ]
    numbered = numbered.cast(pa.schema(zip(numbered.column_names, types, strict=True)))
    pyarrow.parquet.write_table(numbered, path, row_group_size=max(len(table) // 4, 1000))
    from pyspark.sql.pandas.types import from_arrow_schema

    # Given the schema, Spark needs no job to find it.
    schema = from_arrow_schema(numbered.schema, prefer_timestamp_ntz=True)
    return spark.read.schema(schema).parquet(str(path)).toDF(*table.column_names)
