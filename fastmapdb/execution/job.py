"""What is to be projected: an open relation, the spec as it applies to it, and any saved model."""

from collections.abc import Collection
from dataclasses import dataclass

from fastmapdb.analysis.annotating import annotated, filtered
from fastmapdb.analysis.outliers.scoring import with_cutoff
from fastmapdb.attributes.description import relation_of
from fastmapdb.attributes.selection import declared_class
from fastmapdb.base.progress import Progress
from fastmapdb.execution.labelled_rows import with_labelled_rows
from fastmapdb.execution.mark_counts import with_mark_counts
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.projection.annotators.requests import (
    asked_names,
    asking_for,
    predicted_column,
    source_part,
)
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.pipeline import fit_and_place, place_with, require_device
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Relation, Source
from fastmapdb.spec import Spec, replace, with_layout


@dataclass(frozen=True, eq=False)
class Job:
    """With a `model`, the picture is fixed, and `spec` says which rows to place.

    `spec` names only the source's columns. `whole_spec` may also name added ones.
    """

    relation: Relation
    spec: Spec
    model: FittedModel | None
    whole_spec: Spec | None = None

    @classmethod
    def on(cls, source: Source, spec: Spec, model: FittedModel | None, progress: Progress) -> "Job":
        """The job for the relation of `source` that `spec` names."""
        require_device(spec)
        if model is None:
            relation = relation_of(source, spec, progress)
            if spec.class_ is None and spec.attributes is None:
                spec = replace(spec, class_=declared_class(relation.columns))
        else:
            relation = model.relation_in(source, spec, progress)
            spec, model = _under_model(spec, model, relation), with_cutoff(model, spec.cutoff)
        if any(column.derived for column in relation.columns):
            from fastmapdb.sources.related.deriving import resolved_spec  # It loads sqlglot.

            spec = resolved_spec(spec, relation)
        present = [column.name for column in relation.columns]
        from_model = [] if model is None else model.added_names
        named = [spec.class_, spec.colour, predicted_column(spec)]
        named += [condition.column for condition in spec.filters]
        spec = _with_origin(asking_for(spec, named, [*present, *from_model]), source, relation)
        return cls(relation, source_part(spec, [*asked_names(spec), *from_model]), model, spec)

    @property
    def asked(self) -> Spec:
        """The spec with the class and the filters that name added columns."""
        return self.whole_spec or self.spec

    @property
    def sql(self) -> str | None:
        """The statement that makes the summaries of `related` and `per`, if there are any."""
        if not (self.spec.related or self.spec.source.per):
            return None
        from fastmapdb.plots.sql_script import script_of  # They load sqlglot.
        from fastmapdb.sources.related.relation import DerivedRelation

        relation = self.relation
        assert isinstance(relation, DerivedRelation)
        return script_of([relation.statement(self.spec.filters)], relation.runner.dialect.name)

    @property
    def predicted(self) -> str | None:
        """The column that a voter is to be fitted to, if any."""
        has_voter = self.model is not None and "predict" in self.model.annotators
        return predicted_column(self.asked) if self.spec.predict and not has_voter else None

    def columns_to_read(self, keep: Collection[str] | None) -> list[str] | None:
        """`keep`, and the source's columns that the annotators read. None is every column."""
        if keep is None:
            return None
        present = {column.name for column in self.relation.columns}
        read = [] if self.model is None else self.model.columns_read(present)
        for key in filter(lambda key: getattr(self.spec, key), ANNOTATORS):
            read += ANNOTATORS[key].fitting_columns(self.spec)
        return [*keep, *(name for name in read if name in present)]

    def with_unsampled_rows(self, dataset: Dataset, progress: Progress) -> Dataset:
        """`dataset` with what a sample may lack: the rows to predict from, and marks' counts."""
        dataset = with_mark_counts(dataset, self.relation, self.spec, progress)
        name = self.predicted
        if name is None or name in asked_names(self.spec) or name not in dataset.shown.columns:
            return dataset
        return with_labelled_rows(dataset, self.relation, self.spec, name, progress)

    def place(self, dataset: Dataset, progress: Progress) -> Projection:
        """Place, annotate and filter loaded rows, by the job's model or one fitted to them."""
        return filtered(annotated(self.unannotated(dataset, progress), progress), progress)

    def unannotated(self, dataset: Dataset, progress: Progress) -> Projection:
        """The placed rows, before any annotator is fitted, under the spec that was `asked`."""
        if self.model is None:
            placed = fit_and_place(dataset, self.spec, progress)
        else:
            placed = place_with(self.model, dataset, self.spec, progress)
            placed = placed.with_warnings(_overruled(self.spec, self.model))
        spec = replace(placed.spec, class_=self.asked.class_, filters=self.asked.filters)
        return placed.with_same_points(spec=spec)


def _overruled(spec: Spec, model: FittedModel) -> list[str]:
    """A warning for each annotator that `spec` describes otherwise than `model` holds it."""
    return [
        f'The model holds "{key}" as it was fitted, so the spec\'s "{key}" is not used.'
        for key in model.annotators
        if getattr(spec, key) not in (None, (), False, True, getattr(model.spec, key))
    ]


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
