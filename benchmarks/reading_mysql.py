"""Reading 1M rows of 12 columns from MariaDB, beside pandas.read_sql through the same driver.

`python -m benchmarks.reading_mysql [--small]`
"""

import sys
import warnings

import pandas as pd

from benchmarks.measuring import at_most, compare, hardware, once, side_by_side
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter
from tests import servers

TABLE = """
    CREATE TABLE t (id INT PRIMARY KEY, age INT, account BIGINT,
        a DOUBLE, b DOUBLE, c DOUBLE, d DOUBLE, amount DECIMAL(10, 2), day DATE, moment DATETIME,
        tier VARCHAR(10), name VARCHAR(20));
    INSERT INTO t SELECT seq, seq % 90, seq * 7919, RAND(), RAND(), RAND(), RAND(), RAND() * 1e4,
        '2020-01-01' + INTERVAL seq % 1500 DAY, '2020-01-01' + INTERVAL seq MINUTE,
        ELT(seq % 3 + 1, 'basic', 'silver', 'gold'), CONCAT('name ', seq)
    FROM seq_1_to_{rows}"""


def main() -> None:
    rows, runs = (200_000, 1) if "--small" in sys.argv else (1_000_000, 3)
    warnings.filterwarnings("ignore", "pandas only supports SQLAlchemy")
    print(hardware())
    with servers.mariadb_server() as server, servers.mysql_database(server) as url:
        servers.execute_mysql(url, TABLE.format(rows=rows))

        def ours() -> None:
            with open_source(url) as source:
                assert source.relation("t").read().table.shape == (rows, 12)

        def theirs() -> None:
            with servers.connect_mysql(url) as connection:
                assert pd.read_sql("SELECT * FROM t", connection).shape == (rows, 12)

        def megabytes(count: int) -> float:
            def stream() -> None:
                with open_source(url) as source:
                    batches = source.relation("t").batches(filters=[Filter("id", "<=", count)])
                    assert sum(map(len, batches)) == count

            return once(stream)[1]

        our_seconds, peer_seconds = side_by_side(ours, theirs, runs=runs)
        quarter, whole = megabytes(rows // 4), megabytes(rows)
    compare(
        f"Connect, type and read {rows:,} x 12", our_seconds, "pandas.read_sql", peer_seconds, 0.5
    )
    print(f"Streaming adds {whole:.0f} MB, and {quarter:.0f} MB for a quarter of the rows")
    at_most("Memory for four times the rows, as a ratio", whole / quarter, 1.5)


if __name__ == "__main__":
    main()
