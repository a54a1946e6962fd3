"""The lines of pyspark that are supported, and the calls that differ between them.

Where an older line lacks a public call, this uses the private one that later became it.
`scripts/check_spark_versions.py` tries each line.
"""

import re
from typing import Any

import pyarrow as pa

from fastmapdb.base.errors import SourceError

INSTALL = 'Install it with: pip install "fastmapdb[spark]"'
OLDEST = (3, 5)
OLDEST_CONNECT = (4, 0)  # Before it, a statement cannot read a DataFrame, nor a write count rows.


def pyspark_line() -> tuple[int, ...]:
    """The major and minor version of the installed pyspark."""
    import pyspark

    return tuple(int(part) for part in re.findall(r"\d+", pyspark.__version__)[:2])


def check_version(connect: bool) -> None:
    """Raise unless pyspark is installed, and new enough for a classic or a Connect session."""
    try:
        import pyspark
    except ImportError as error:
        raise SourceError(f"Reading from Spark needs pyspark. {INSTALL}") from error
    if pyspark_line() < OLDEST:
        raise SourceError(
            f"FastMapDB needs pyspark 3.5 or later, not {pyspark.__version__}. {INSTALL}"
        )
    if connect and pyspark_line() < OLDEST_CONNECT:
        raise SourceError(
            f"Through Spark Connect, FastMapDB needs Spark 4.0 or later, and pyspark here is "
            f"{pyspark.__version__}. Use a classic session's DataFrame, or a spark:// URL."
        )


def is_connect(session_or_frame: Any) -> bool:
    """Whether this belongs to Spark Connect. One process may hold sessions of both kinds."""
    bases = type(session_or_frame).__mro__
    return any(base.__module__.startswith("pyspark.sql.connect") for base in bases)


def arrow_schema(frame: Any, large: bool = False) -> pa.Schema:
    """The schema of a frame's Arrow batches. `large` is the session's useLargeVarTypes."""
    from pyspark.sql.pandas.types import to_arrow_schema

    if pyspark_line() >= (4, 2):
        return to_arrow_schema(frame.schema, timezone="UTC", prefers_large_types=large)
    if pyspark_line() >= (4, 0):
        return to_arrow_schema(frame.schema, prefers_large_types=large)
    return to_arrow_schema(frame.schema)


def arrow_table(frame: Any) -> pa.Table:
    """All of a frame's rows, in order."""
    if pyspark_line() >= (4, 0):
        return frame.toArrow()
    batches = frame._collect_as_arrow()
    return pa.Table.from_batches(batches) if batches else arrow_schema(frame).empty_table()


def with_index(frame: Any, name: str) -> Any:
    """A frame with one more column, in which the executors number the rows from 0."""
    if pyspark_line() >= (4, 2):
        return frame.zipWithIndex(name)
    if pyspark_line() < (4, 0):
        numbered = type(frame)(frame._jdf.withSequenceColumn(name), frame.sparkSession)
        return numbered.select(*frame.columns, name)
    if is_connect(frame):
        from pyspark.sql.connect.functions.builtin import _invoke_function

        index = _invoke_function("distributed_sequence_id")
    else:
        from pyspark.sql.internal import InternalFunction

        index = InternalFunction.distributed_sequence_id()
    return frame.select("*", index.alias(name))
