"""Rows per second per executor core, on a cluster of two one-core executors on this machine.

    python -m benchmarks.spark [--rows 5000000] [--runs 3]

The peer is `mapInArrow` with a function that does nothing, which is what Spark itself takes to
bring the rows to Python and back. Both write Parquet.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq

import fastmapdb
from benchmarks.measuring import compare, duration, hardware, side_by_side
from benchmarks.streaming import mixed_rows
from tests import spark_cluster

_CORES, _PARTS = 2, 4
# The tests' own options give up the speed of long jobs for a quick start.
_FULL_SPEED = {f"spark.{side}.extraJavaOptions": "" for side in ("driver", "executor")}


def measure_case(spark, folder: Path, rows: int, runs: int, strings: bool) -> None:
    source, output = folder / f"source-{strings}", folder / "output"
    source.mkdir()
    size = rows // _PARTS
    for part in range(_PARTS):
        pq.write_table(mixed_rows(part * size, size, strings), source / f"{part}.parquet")
    frame, rows = spark.read.parquet(str(source)), size * _PARTS
    case = f"{rows:,} mixed rows" + " with distinct strings" * strings
    spec = {"attributes": {name: {} for name in frame.columns}}
    start = time.perf_counter()
    result = fastmapdb.project(frame, spec=spec)
    print(f"{case}: fitted in {duration(time.perf_counter() - start)}", flush=True)

    def write(placed) -> None:
        placed.write.parquet(str(output))
        assert sum(pq.read_metadata(part).num_rows for part in output.glob("part-*")) == rows
        shutil.rmtree(output)

    passed = frame.mapInArrow(lambda batches: batches, frame.schema)
    ours, peer = side_by_side(lambda: write(result.frame), lambda: write(passed), runs=runs)
    compare("  placed and written", ours, "an empty mapInArrow", peer, 2)
    print(f"  {rows / ours / _CORES:,.0f} rows per second per executor core", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    print(hardware())
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(spark_cluster.SETTINGS, _FULL_SPEED),
        spark_cluster.session() as spark,
    ):
        for strings in (False, True):
            measure_case(spark, Path(folder), arguments.rows, arguments.runs, strings)


if __name__ == "__main__":
    main()
