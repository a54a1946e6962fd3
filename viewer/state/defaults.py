"""The choices that the wizard starts from, so that pressing Next gives a meaningful picture."""

from contextlib import suppress

from fastmapdb.attributes.description import DescribedColumn, Description
from fastmapdb.attributes.selection import declared_class, default_names
from fastmapdb.base.errors import SpecError
from fastmapdb.projection.annotators.asking import asking_for
from fastmapdb.spec import Attribute, Spec, replace

_CLASS_NAMES = ("class", "label", "target", "species", "status", "outcome", "survived", "churn")
_MOST_CLASSES = 12


def likely_class(description: Description) -> str | None:
    """The declared class, or a guess: by name, else a category at either end, else any category."""
    if declared := declared_class(described.column for described in description.columns):
        return declared
    usable = [column for column in description.columns if column.left_out is None]
    if len(usable) < 3:  # With so few, each is needed for the distance.
        return None
    few_valued = [column for column in usable if 2 <= column.profile.distinct <= _MOST_CLASSES]
    categories = [column for column in few_valued if column.kind == "categorical"]
    named = [
        column for name in _CLASS_NAMES for column in few_valued if column.name.casefold() == name
    ]

    def at_an_end(column: DescribedColumn) -> bool:
        return (column is usable[0] or column is usable[-1]) and column.profile.missing == 0

    candidates = [*named, *filter(at_an_end, reversed(categories)), *categories]
    return candidates[0].name if candidates else None


def default_attributes(description: Description, class_: str | None) -> list[str]:
    """The columns that are ticked until the user says otherwise."""
    return default_names({c.name: c.left_out for c in description.columns if c.name != class_})


def with_columns_asked_for(spec: Spec, description: Description) -> Spec:
    """As in the command, a class or a filter that names an added column asks for that column."""
    names = [spec.class_, *(condition.column for condition in spec.filters)]
    with suppress(SpecError):  # The class or the filter then says that the column is unknown.
        return asking_for(spec, names, description.by_name)
    return spec


def is_explicit(spec: Spec) -> bool:
    """Whether `spec` names its attributes, each with its kind."""
    return spec.attributes is not None and all(a.kind for a in spec.attributes.values())


def with_defaults(spec: Spec, description: Description) -> Spec:
    """`spec` with its default attributes and kinds written out."""
    chosen = spec.attributes
    if chosen is None:
        chosen = dict.fromkeys(default_attributes(description, spec.class_), Attribute())
    attributes = {}
    for name, given in chosen.items():
        column = description.by_name.get(name)
        settings = column.completed(given) if column else given
        attributes[name] = replace(settings, kind=settings.kind or "categorical")
    return replace(spec, attributes=attributes)
