"""Projecting Parquet to Parquet at two sizes, beside copying the same file through pyarrow.

    python -m benchmarks.streaming [--rows 5000000 50000000] [--folder FOLDER]

Every run is a process of its own, timed from its start. The folder needs room for the source and
one output, about 120 bytes a row. Peak memory is read on Linux only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.measuring import compare, duration, hardware

_GROUP_ROWS = 500_000
_WARM_UP_ROWS = 1_500_000
_MOST_MEGABYTES, _MOST_GROWTH = 1000, 1.25
_MEASURED = """
import sys, time
{}
from benchmarks.measuring import peak_megabytes
print(peak_megabytes(), time.process_time())
"""
_COPY = """
import pyarrow.parquet as pq
source = pq.ParquetFile(sys.argv[1])
with pq.ParquetWriter(sys.argv[2], source.schema_arrow) as writer:
    for group in range(source.num_row_groups):
        writer.write_table(source.read_row_group(group))
"""
_PROJECT = """
from fastmapdb.cli.process import run
if run(["project", sys.argv[1], "-o", sys.argv[2], "--columns", sys.argv[3]]):
    sys.exit(1)
"""
_MIXED = ["age", "score", "visits", "balance", "joined", "tier", "city"]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    cpu_seconds: float


def mixed_rows(start: int, count: int, strings: bool) -> pa.Table:
    """Numbers, money, a date and categories; with `strings`, a name that never repeats too."""
    random = np.random.default_rng(start)
    cents = np.rint(random.lognormal(10, 1.2, count)).astype(np.int64)
    unscaled = pa.py_buffer(np.column_stack([cents, np.zeros_like(cents)]))
    cities = pa.array([f"City {number}" for number in range(200)])
    columns = {
        "age": pa.array(random.integers(18, 90, count), mask=random.random(count) < 0.02),
        "score": random.normal(600, 80, count),
        "visits": random.poisson(6, count),
        "balance": pa.Array.from_buffers(pa.decimal128(12, 2), count, [None, unscaled]),
        "joined": pa.array(random.integers(14_000, 20_000, count, np.int32), pa.date32()),
        "tier": pa.array(["basic", "silver", "gold", "platinum"]).take(
            random.integers(0, 4, count)
        ),
        "city": cities.take(random.zipf(1.4, count) % len(cities)),
    }
    if strings:
        numbers = pa.array(np.arange(start, start + count) * 7_919_993 % 9_999_999_967)
        names = pa.array(["ana", "bruno", "chen", "dalia"]).take(random.integers(0, 4, count))
        columns["name"] = pc.binary_join_element_wise(names, numbers.cast(pa.string()), ".")
    return pa.table(columns)


def write_source(path: Path, rows: int, strings: bool) -> None:
    with pq.ParquetWriter(path, mixed_rows(0, 1, strings).schema) as writer:
        for start in range(0, rows, _GROUP_ROWS):
            writer.write_table(mixed_rows(start, min(_GROUP_ROWS, rows - start), strings))


def measured(code: str, source: Path, rows: int, *more: str) -> Run:
    """Run `code` in a new process, and check that it wrote every row."""
    output = source.with_name("output.parquet")
    command = [sys.executable, "-c", _MEASURED.format(code), str(source), str(output), *more]
    start = time.perf_counter()
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if ran.returncode or pq.read_metadata(output).num_rows != rows:
        sys.exit(f"The run failed or lost rows.\n{ran.stderr}")
    output.unlink()
    return Run(seconds, *map(float, ran.stdout.split()))


def measure_case(folder: Path, sizes: list[int], strings: bool) -> None:
    case = "mixed rows with distinct strings" if strings else "mixed rows"
    source, columns = folder / "source.parquet", ",".join(_MIXED + ["name"] * strings)
    write_source(source, _WARM_UP_ROWS, strings)
    measured(_PROJECT, source, _WARM_UP_ROWS, columns)  # Compiles the kernels.
    runs = []
    for rows in sizes:
        write_source(source, rows, strings)
        os.sync()
        copy, ours = measured(_COPY, source, rows), measured(_PROJECT, source, rows, columns)
        compare(f"{rows:,} {case}", ours.seconds, "pyarrow's copy", copy.seconds, 2)
        print(
            f"  peak memory {ours.megabytes:.0f} MB (the copy's: {copy.megabytes:.0f}), target "
            f"under {_MOST_MEGABYTES}: {_verdict(ours.megabytes < _MOST_MEGABYTES)}"
        )
        print(f"  processor time {ours.cpu_seconds:.1f} s (the copy's: {copy.cpu_seconds:.1f})")
        runs.append(ours)
    growth = runs[1].megabytes / runs[0].megabytes
    print(
        f"  memory grows {growth:.2f} x, target at most {_MOST_GROWTH} x: "
        f"{_verdict(growth <= _MOST_GROWTH)}"
    )
    paces = [measured.seconds / rows * 1e6 for measured, rows in zip(runs, sizes, strict=True)]
    print(
        f"  a million rows take {duration(paces[0])}, then {duration(paces[1])}; target at most "
        f"{_MOST_GROWTH} x: {_verdict(paces[1] <= _MOST_GROWTH * paces[0])}",
        flush=True,
    )


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs=2, default=[5_000_000, 50_000_000])
    parser.add_argument("--folder", help="where the files go; the temporary folder by default")
    arguments = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        for strings in (False, True):
            measure_case(Path(folder), arguments.rows, strings)


if __name__ == "__main__":
    main()
