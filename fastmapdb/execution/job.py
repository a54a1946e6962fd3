"""What is to be projected: an open relation, the spec as it applies to it, and any saved model."""

from collections.abc import Collection
from dataclasses import dataclass

from fastmapdb.attributes.description import relation_of
from fastmapdb.base.progress import Progress
from fastmapdb.projection.dataset import Dataset, load
from fastmapdb.projection.model import Model
from fastmapdb.projection.pipeline import device_for, fit_and_place, place_with
from fastmapdb.projection.projection import Result
from fastmapdb.sources import Relation, Source
from fastmapdb.spec import Spec, replace


@dataclass(frozen=True, eq=False)
class Job:
    """With a `model`, nothing is fitted, and `spec` only says which rows to place."""

    relation: Relation
    spec: Spec
    model: Model | None

    @classmethod
    def on(cls, source: Source, spec: Spec, model: Model | None, progress: Progress) -> "Job":
        device_for(spec)
        if model is None:
            relation = relation_of(source, spec, progress)
        else:
            relation = model._relation(source, spec.source, progress)
            spec = _under(model, spec, relation)
        return cls(relation, _with_origin(spec, source, relation), model)

    def load(self, keep: Collection[str] | None, progress: Progress) -> Dataset:
        """Every row, in memory. After this the source may be closed."""
        if self.model is None and self.spec.sample is not None:
            from fastmapdb.execution.streaming.survey import is_large, survey

            if is_large(self.relation, self.spec, progress):
                return survey(self.relation, self.spec, keep, progress)
        return load(self.relation, self.spec, keep, progress, fitting=self.model is None)

    def place(self, dataset: Dataset, progress: Progress) -> Result:
        if self.model is None:
            return fit_and_place(dataset, self.spec, progress)
        return place_with(self.model, dataset, self.spec, progress)


def _with_origin(spec: Spec, source: Source, relation: Relation) -> Spec:
    """`spec` with the source that was read, so that it can reproduce the result alone."""
    names = replace(spec.source, url=source.url)
    unnamed = source.url is not None and names.table is None and names.query is None
    # A file with one relation stays unnamed, so that the spec also suits next month's file.
    if unnamed and (not source.files or len(source.relations()) > 1):
        names = replace(names, table=relation.name)
    return replace(spec, source=names)


def _under(model: Model, spec: Spec, relation: Relation) -> Spec:
    """`spec` with the distance and the layout that `model` was fitted with."""
    own = model.spec
    has_class = any(column.name == own.class_ for column in relation.columns)
    class_ = spec.class_ or (own.class_ if has_class else None)
    return replace(
        spec,
        p=own.p,
        attributes=own.attributes,
        pivots=own.pivots,
        refine=own.refine,
        class_=class_,
    )
