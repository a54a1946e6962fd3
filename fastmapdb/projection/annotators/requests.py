"""Which added columns a spec asks for, and what is left of the spec for the source to answer."""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.projection.annotators import ANNOTATORS, Annotator
from fastmapdb.projection.annotators.classes import CLASS, ClassVoter
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.annotators.groups import GroupAssigner
from fastmapdb.projection.annotators.marks import colours_of
from fastmapdb.spec import Spec, replace
from fastmapdb.spec.marks import MARK
from fastmapdb.spec.sections import GroupsSpec


def asked_names(spec: Spec) -> list[str]:
    """The names of the columns that the annotators of `spec` will add."""
    return [name for key in ANNOTATORS if getattr(spec, key) for name in ANNOTATORS[key].adds]


def asking_for(spec: Spec, names: Iterable[str | None], present: Collection[str]) -> Spec:
    """`spec` with the annotators that add those of `names` that are not `present` already."""
    absent = {name for name in names if name and name not in present}
    for key in ANNOTATORS if absent else ():
        setting, wanted = getattr(spec, key), absent.intersection(ANNOTATORS[key].adds)
        if setting or not wanted:
            continue
        if key != "groups" and setting is not False:
            raise SpecError(f'There is no column "{min(wanted)}", since the spec has no {key}.')
        spec = replace(spec, **{key: GroupsSpec() if key == "groups" else True})
    return spec


def with_groups_and_predict(
    spec: Spec,
    saved: Mapping[str, Annotator],
    groups: int | Literal["auto"] | None,
    predict: bool | str | None,
) -> Spec:
    """`spec` under the flags or arguments that override it. `saved` are a saved model's annotators.

    The spec's edits and names of groups were made for its own count, so another count drops them.
    """
    if groups is not None and (spec.groups is None or spec.groups.count != groups):
        spec = replace(spec, groups=GroupsSpec(groups))
    if predict is not None and not (predict is True and spec.predict):
        spec = replace(spec, predict=predict)
    assigner, voter = saved.get("groups"), saved.get("predict")
    if isinstance(assigner, GroupAssigner) and groups not in (None, "auto", len(assigner.names)):
        raise SpecError(
            f"The model already has {counted(len(assigner.names), 'group')}, so it cannot give "
            f"{groups}. Leave out the count, or fit a new model."
        )
    if isinstance(voter, ClassVoter) and predict not in (None, True, voter.column):
        raise SpecError(
            f'The model predicts "{voter.column}", which cannot be changed. Leave out predict, or '
            "fit a new model."
        )
    return spec


def predicted_column(spec: Spec) -> str | None:
    """The column whose classes the spec would predict."""
    return spec.predict if isinstance(spec.predict, str) and spec.predict else spec.class_


def columns_of_marks(spec: Spec) -> tuple[str, ...]:
    """The added columns whose values are the names of marks."""
    return (MARK, CLASS) if spec.predict and predicted_column(spec) == MARK else (MARK,)


def marks_colours(spec: Spec) -> dict[str, dict[str, str]]:
    """For each of `columns_of_marks`, the colour of each value."""
    return dict.fromkeys(columns_of_marks(spec), colours_of(spec.marks))


def source_part(spec: Spec, added: Collection[str]) -> Spec:
    """`spec` without its class and filters where these name one of the `added` columns.

    A predicted column then serves as the class, which keeps it out of the default attributes.
    """
    class_ = spec.class_
    if spec.predict and (class_ is None or class_ in added):
        class_ = predicted_column(spec)
    filters = split_filters(spec.filters, added)[0]
    return replace(spec, class_=None if class_ in added else class_, filters=filters)
