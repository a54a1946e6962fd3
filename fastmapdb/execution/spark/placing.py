"""The lazy Spark DataFrame of a relation's rows and their coordinates."""

import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Self, TypeVar

import pyarrow as pa

from distances.stress import Reference
from fastmapdb.base import errors
from fastmapdb.base.progress import Progress
from fastmapdb.execution.spark.executor import ExecutorTask
from fastmapdb.execution.spark.passthrough_columns import mapped_in_arrow
from fastmapdb.execution.spark.readiness import UNREADY, check_executors, other_python, placer
from fastmapdb.export.added_columns import AXES, ERROR, renamed
from fastmapdb.projection import model_file
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.databases.spark import SparkEngine
from fastmapdb.sources.databases.spark.sessions import explained
from fastmapdb.sources.databases.spark.sql import SPARK
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Sample
from fastmapdb.sources.sql.engine import ARROW_TYPES, run_cancellable
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.sampling import sampled
from fastmapdb.sources.sql.statement import Sql, row_position, select, stored
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter

T = TypeVar("T")

# Spark's types that Arrow casts to each form just as Spark would.
_ALIKE = {
    "integer": ("bigint", "int", "smallint", "tinyint"),
    "number": ("double", "float"),
    "boolean": ("boolean",),
    "text": ("string",),
}
_FASTMAPDB_ERROR = re.compile(
    r"^fastmapdb\.base\.errors\.(DataError|SpecError|SourceError): (.+)", re.M
)
_NO_PYTHON = re.compile(r"PYTHON_VERSION_MISMATCH|Cannot run program")


@dataclass(frozen=True, eq=False)
class Executors:
    """The executors behind a relation."""

    relation: SqlRelation
    engine: SparkEngine

    @classmethod
    def of(cls, relation: Relation) -> Self:
        assert isinstance(relation, SqlRelation)
        engine = relation.runner.engine
        assert isinstance(engine, SparkEngine)
        return cls(relation, engine)

    def sql_module(self, name: str) -> Any:
        """A module of pyspark.sql, or its twin for Spark Connect: one process may use both."""
        return import_module(f"pyspark.sql.{'connect.' if self.engine.is_remote else ''}{name}")

    def run(self, call: Callable[[], T], progress: Progress, stage: str) -> T:
        """The result of `call`, whose jobs `progress` can cancel. It raises FastMapDB's errors."""

        def tagged() -> T:
            with self.engine.cancellable(), executors_explained(f"{stage} failed."):
                return call()

        return run_cancellable(self.engine, tagged, progress, stage)

    def check(self, progress: Progress, shared: Path | None = None) -> None:
        """Raise unless the executors can place rows, and write to the folder `shared`."""
        session, functions = self.engine.session, self.sql_module("functions")
        self.run(
            lambda: check_executors(session, functions, shared), progress, "Checking the executors"
        )

    def placed(
        self,
        model: FittedModel,
        progress: Progress,
        filters: Sequence[Filter] = (),
        keep: Sequence[str] | None = None,
        device: str = "cpu",
        reference: Reference | None = None,
        sample: Sample | None = None,
    ) -> "PlacedFrame":
        """The columns `keep` (None: all) as Spark stores them, then all the added ones."""
        relation, distance = self.relation, model.distance
        columns = require_columns(relation, [*distance.needed, *(keep or ())])
        needed = model.columns_read(columns)
        filters, added_filters = split_filters(filters, model.added_names)
        kept = list(columns if keep is None else dict.fromkeys(keep))
        places = {name: place for place, name in enumerate(columns)}
        sent = [relation.as_stored(places[name]) for name in kept]
        passing = {name: place for place, name in enumerate(kept)}

        def send(value: Sql) -> int:
            sent.append(value)
            return len(sent) - 1

        values, unparsed = {}, {}
        for name, field in zip(needed, relation.fields(needed), strict=True):
            shared = name in passing and _is_as_stored(field, places[name])
            values[name] = passing[name] if shared else send(field.value), ARROW_TYPES[field.form]
            if field.unparsed is not None:
                unparsed[name] = send(field.unparsed)
        query = select([*sent, row_position()] if sample else sent).where(relation.where(filters))
        statement = relation.runner.statement(sampled(query, sample) if sample else query)
        task = ExecutorTask(
            model_file.model_to_json(model),
            {name: replace(columns[name], in_database=None) for name in needed},
            len(kept),
            values,
            unparsed,
            "cuda" if device == "cuda" else "cpu",  # Tasks would share a GPU, so only on request.
            reference,
            added_filters,
        )
        numbers = AXES if reference is None else (*AXES, ERROR)
        added = [pa.field(name, pa.float64()) for name in numbers]
        added += [field for annotator in model.annotators.values() for field in annotator.fields]

        def mapped() -> Any:
            rows = self.engine.frame(statement)
            return mapped_in_arrow(rows, placer(pickle.dumps(task)), len(kept), added)

        new_names = renamed(kept, reference is not None, model.added_names)
        names = (*(new_names.get(name, name) for name in kept), *(field.name for field in added))
        return PlacedFrame(self.run(mapped, progress, "Planning"), names, new_names)


@dataclass(frozen=True, eq=False)
class PlacedFrame:
    """A lazy DataFrame with plain names of its own, and the `names` that they stand for."""

    rows: Any
    names: tuple[str, ...]
    renamed: dict[str, str]

    def aligned(self) -> Any:
        """Every row, with null coordinates where a `drop` rule applies."""
        return self.rows.toDF(*self.names)

    def complete(self) -> Any:
        """The rows that have coordinates."""
        return self.rows.where(f"{AXES[0]} IS NOT NULL").toDF(*self.names)

    def observed(self, observation: Any, functions: Any) -> Self:
        """The same, counting the rows `read` and `placed` while they are used."""
        counts = ("count(*) AS read", f"count({AXES[0]}) AS placed")
        return replace(self, rows=self.rows.observe(observation, *map(functions.expr, counts)))


def transformed(model: FittedModel, relation: Relation, progress: Progress) -> Any:
    """Every row of a relation on Spark, with null coordinates where a `drop` rule applies."""
    executors = Executors.of(relation)
    placed = executors.placed(model, progress)
    executors.check(progress)
    executors.engine.keep_session()
    return placed.aligned()


@contextmanager
def executors_explained(what: str) -> Iterator[None]:
    """Raise an executor's complaint as it was raised there, without Spark's wrapping."""
    with explained(what):
        try:
            yield
        except errors.FastMapDBError:
            raise
        except Exception as error:
            if match := _FASTMAPDB_ERROR.search(str(error)):
                raise getattr(errors, match[1])(match[2]) from None
            if match := re.search(f"{UNREADY}: .+", str(error)):
                raise errors.SourceError(match[0]) from None
            if _NO_PYTHON.search(str(error)):
                raise other_python() from None
            raise


def _is_as_stored(field: Field, place: int) -> bool:
    """Whether the stored column can stand for the typed one, which then need not be sent too."""
    if field.column.declared not in _ALIKE.get(field.form, ()):
        return False
    return field.value in (stored(place), SPARK.cast(stored(place), field.form))
