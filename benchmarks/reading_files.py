"""Opening and reading text files: `python -m benchmarks.reading_files [ROWS]`."""

import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet

from benchmarks.measuring import compare, duration, hardware, side_by_side
from fastmapdb.sources import open_source

_MESSY = """
    COPY (
        SELECT id, CASE WHEN id % 5000 = 4999 THEN 'x' ELSE units::VARCHAR END AS units,
            format('${:,.2f}', 1000 * abs(score)) AS amount, share, day,
            ' ' || coalesce(region, 'N/A') AS region, name
        FROM clean
    ) TO $path"""


def mixed_table(rows: int) -> pa.Table:
    """Integers, floats, dates and text, with one cell in fifty missing from four columns."""
    random = np.random.default_rng(0)

    def with_gaps(values: np.ndarray) -> pa.Array:
        return pa.array(values, mask=random.random(rows) < 0.02)

    return pa.table(
        {
            "id": np.arange(rows),
            "units": with_gaps(random.integers(-1000, 100_000, rows)),
            "score": with_gaps(random.normal(size=rows).round(6)),
            "share": random.random(rows),
            "day": with_gaps(random.integers(0, 20_000, rows).astype("datetime64[D]")),
            "region": with_gaps(random.choice(["north", "south west", "east", "Zürich"], rows)),
            "name": np.char.add("name ", random.integers(0, rows, rows).astype(str)),
        }
    )


def read(path: Path) -> pa.Table:
    with open_source(path) as source:
        return source.relation().read().table


def profile(path: Path) -> None:
    with open_source(path) as source:
        source.relation().profile()


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    print(hardware())
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as peer:
        clean, messy, wide = (Path(folder, n) for n in ("clean.csv", "messy.csv", "wide.parquet"))
        peer.register("clean", mixed_table(rows))
        peer.execute("COPY clean TO $path", {"path": str(clean)})
        peer.execute(_MESSY, {"path": str(messy)})

        def by_duckdb(path: Path) -> pa.Table:
            return duckdb.read_csv(str(path)).to_arrow_table()

        if not read(clean).equals(by_duckdb(clean)):
            sys.exit("The clean file was not read as DuckDB reads it.")
        ours, theirs = side_by_side(lambda: read(clean), lambda: by_duckdb(clean), runs=5)
        compare(f"Clean CSV, {rows:,} x 7", ours, "duckdb.read_csv", theirs, most=1.5)
        ours, theirs = side_by_side(lambda: read(messy), lambda: by_duckdb(clean), runs=5)
        label = "The same with amounts, padding and slips"
        compare(label, ours, "duckdb.read_csv of the clean one", theirs, most=3)

        points = np.random.default_rng(0).normal(size=(2000, 300))
        pyarrow.parquet.write_table(pa.table({f"c{i}": v for i, v in enumerate(points)}), wide)
        (ours,) = side_by_side(lambda: profile(wide), runs=2)
        print(f"Profile of a Parquet file, 300 x 2,000: {duration(ours)}")


if __name__ == "__main__":
    main()
