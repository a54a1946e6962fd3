"""What is to be projected: an open relation, the spec as it applies to it, and any saved model."""

from dataclasses import dataclass

from fastmapdb.analysis.annotating import annotated
from fastmapdb.attributes.description import relation_of
from fastmapdb.attributes.selection import declared_class
from fastmapdb.base.progress import Progress
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.pipeline import fit_and_place, place_with, require_device
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Relation, Source
from fastmapdb.spec import Spec, replace, with_layout


@dataclass(frozen=True, eq=False)
class Job:
    """With a `model`, nothing is fitted, and `spec` only says which rows to place."""

    relation: Relation
    spec: Spec
    model: FittedModel | None

    @classmethod
    def on(cls, source: Source, spec: Spec, model: FittedModel | None, progress: Progress) -> "Job":
        """The job for the relation of `source` that `spec` names."""
        require_device(spec)
        if model is None:
            relation = relation_of(source, spec, progress)
            if spec.class_ is None and spec.attributes is None:
                spec = replace(spec, class_=declared_class(relation.columns))
        else:
            relation = model.relation_in(source, spec.source, progress)
            spec = _under_model(spec, model, relation)
        return cls(relation, _with_origin(spec, source, relation), model)

    def place(self, dataset: Dataset, progress: Progress) -> Projection:
        """Place loaded rows, by the job's model or by one that is fitted to them."""
        if self.model is None:
            return annotated(fit_and_place(dataset, self.spec, progress), progress)
        return annotated(place_with(self.model, dataset, self.spec, progress), progress)


def _with_origin(spec: Spec, source: Source, relation: Relation) -> Spec:
    """`spec` with the source that was read, so that it can reproduce the result alone."""
    names = replace(spec.source, url=source.url)
    unnamed = source.url is not None and names.table is None and names.query is None
    # A file with one relation stays unnamed, so that the spec also suits next month's file.
    if unnamed and (not source.files or len(source.relations()) > 1):
        names = replace(names, table=relation.name)
    return replace(spec, source=names)


def _under_model(spec: Spec, model: FittedModel, relation: Relation) -> Spec:
    """`spec` with the distance and the layout that `model` was fitted with."""
    fitted = model.spec
    has_class = any(column.name == fitted.class_ for column in relation.columns)
    has_label = fitted.label in ("", *(column.name for column in relation.columns))
    return replace(
        with_layout(spec, fitted.layout),
        label=fitted.label if spec.label is None and has_label else spec.label,
        p=fitted.p,
        attributes=fitted.attributes,
        pivots=fitted.pivots,
        class_=spec.class_ or (fitted.class_ if has_class else None),
    )
