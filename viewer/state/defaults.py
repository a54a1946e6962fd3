"""The choices that the wizard starts from, so that pressing Next gives a meaningful picture."""

from contextlib import suppress

from fastmapdb.attributes.description import DescribedColumn, Description
from fastmapdb.attributes.personal import dispensable, personal_columns
from fastmapdb.attributes.selection import declared_class, default_names
from fastmapdb.base.errors import SpecError
from fastmapdb.projection.annotators.requests import asked_names, asking_for
from fastmapdb.spec import Attribute, Spec, replace

_CLASS_NAMES = ("class", "label", "target", "species", "status", "outcome", "survived", "churn")
_MOST_CLASSES = 12


def likely_class(description: Description) -> str | None:
    """The declared class, or a guess: by name, else a category at either end, else any category."""
    if declared := declared_class(described.column for described in description.columns):
        return declared
    personal = left_out_as_personal(description, None)
    usable = [c for c in description.columns if c.left_out is None and c.name not in personal]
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


def _suitable(description: Description, class_: str | None) -> list[str]:
    """The command's default attributes."""
    return default_names({c.name: c.left_out for c in description.columns if c.name != class_})


def left_out_as_personal(description: Description, class_: str | None) -> dict[str, str]:
    """The names, addresses and phone numbers that new work does without, with what each holds."""
    profiles = {column.name: column.profile for column in description.columns}
    personal = personal_columns((column.column for column in description.columns), profiles)
    return dispensable(personal, _suitable(description, class_))


def default_attributes(description: Description, class_: str | None) -> list[str]:
    """The columns that are ticked in new work, until the user says otherwise."""
    personal = left_out_as_personal(description, class_)
    return [name for name in _suitable(description, class_) if name not in personal]


def carried_over(spec: Spec, earlier: Description, description: Description) -> Spec:
    """`spec`, which was made for the `earlier` columns, fitted to those of `description`.

    Columns that are still there keep their choices, and new ones are ticked as in new work.
    """
    before, attributes = earlier.by_name, spec.attributes or {}
    gone = before.keys() - description.by_name.keys() - set(asked_names(spec))

    def kept(name: str | None) -> str | None:
        return None if name in gone else name

    class_, chosen = kept(spec.class_), {}
    ticked = default_attributes(description, class_)
    for column in description.columns:
        name = column.name
        if name in attributes and name in before and column.kind:
            is_retyped = column.column.type != before[name].column.type
            chosen[name] = (
                Attribute(weight=attributes[name].weight) if is_retyped else attributes[name]
            )
        elif name in ticked and name not in before:
            chosen[name] = Attribute()
    spec = replace(
        spec,
        attributes=chosen or dict.fromkeys(ticked, Attribute()),
        filters=tuple(f for f in spec.filters if f.column not in gone),
        class_=class_,
        label=kept(spec.label),
        predict=False if spec.predict in gone else spec.predict,
        view=replace(spec.view, colour=kept(spec.view.colour)),
    )
    return with_defaults(spec, description)


def with_columns_asked_for(spec: Spec, description: Description) -> Spec:
    """As in the command, a class or a filter that names an added column asks for that column."""
    names = [spec.class_, *(condition.column for condition in spec.filters)]
    with suppress(SpecError):  # The class or the filter then says that the column is unknown.
        return asking_for(spec, names, description.by_name)
    return spec


def is_tuned(settings: Attribute, name: str, description: Description | None) -> bool:
    """Whether an attribute has more than a kind and the defaults of its column."""
    column = description.by_name.get(name) if description else None
    return settings not in (Attribute(settings.kind), column and column.completed(Attribute()))


def is_explicit(spec: Spec) -> bool:
    """Whether `spec` names its attributes, each with its kind."""
    return spec.attributes is not None and all(a.kind for a in spec.attributes.values())


def with_defaults(spec: Spec, description: Description) -> Spec:
    """`spec` with its default attributes and kinds written out."""
    chosen = spec.attributes
    if chosen is None:
        chosen = dict.fromkeys(_suitable(description, spec.class_), Attribute())
    attributes = {}
    for name, given in chosen.items():
        column = description.by_name.get(name)
        settings = column.completed(given) if column else given
        attributes[name] = replace(settings, kind=settings.kind or "categorical")
    return replace(spec, attributes=attributes)
