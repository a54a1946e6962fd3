"""What differs between classic Spark and Spark Connect: fetching Arrow, and cancelling."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.serializers import NoOpSerializer

from fastmapdb.sources.databases.spark.versions import arrow_schema, is_connect, pyspark_line

if pyspark_line() >= (4, 0):
    from pyspark.util import _local_iterator_from_socket
else:
    from pyspark.rdd import _local_iterator_from_socket


@dataclass
class ClassicTransport:
    """A session whose driver is this process's own JVM."""

    session: Any
    is_remote = False

    @contextmanager
    def tagged(self, tag: str) -> Iterator[None]:
        """Jobs that this thread starts meanwhile can be cancelled by `tag`."""
        self.session.sparkContext.addJobTag(tag)
        try:
            yield
        finally:
            self.session.sparkContext.removeJobTag(tag)

    def cancel(self, tag: str) -> None:
        self.session.sparkContext.cancelJobsWithTag(tag)

    def first_rows(self, frame: Any) -> Any:
        """A frame with a LIMIT, such that it reads only its first partitions, and in order."""
        rows, schema = frame._jdf.collectAsList(), frame._jdf.schema()
        return type(frame)(self.session._jsparkSession.createDataFrame(rows, schema), self.session)

    def parts(self, frame: Any) -> Generator[pa.Table]:
        """The rows in order, in at least one table. A partition comes while the next is computed.

        `toLocalIterator` works likewise, but makes a Python object of each cell.
        """
        large = self.session.conf.get("spark.sql.execution.arrow.useLargeVarTypes") == "true"
        schema = arrow_schema(frame, large)
        server = self.session._jvm.PythonRDD.toLocalIteratorAndServe
        socket = server(frame._jdf.toArrowBatchRdd(), True)
        messages = _local_iterator_from_socket(socket, NoOpSerializer())
        batches = (pa.ipc.read_record_batch(pa.py_buffer(message), schema) for message in messages)
        yield from _or_empty((pa.Table.from_batches([batch]) for batch in batches), lambda: schema)


@dataclass
class ConnectTransport:
    """A session on a Spark Connect server."""

    session: Any
    is_remote = True

    @contextmanager
    def tagged(self, tag: str) -> Iterator[None]:
        self.session.addTag(tag)
        try:
            yield
        finally:
            self.session.removeTag(tag)

    def cancel(self, tag: str) -> None:
        self.session.interruptTag(tag)

    def first_rows(self, frame: Any) -> Any:
        return frame  # The server does that by itself.

    def parts(self, frame: Any) -> Generator[pa.Table]:
        client = self.session.client
        with closing(client.to_table_as_iterator(frame._plan.to_proto(client), {})) as replies:
            tables = (reply for reply in replies if isinstance(reply, pa.Table))
            yield from _or_empty(tables, lambda: arrow_schema(frame))


def _or_empty(tables: Iterator[pa.Table], schema: Callable[[], pa.Schema]) -> Iterator[pa.Table]:
    """`tables`, or else one with no rows."""
    first = next(tables, None)
    yield schema().empty_table() if first is None else first
    yield from tables


def transport_of(session: Any) -> ClassicTransport | ConnectTransport:
    return ConnectTransport(session) if is_connect(session) else ClassicTransport(session)
