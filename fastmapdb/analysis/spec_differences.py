"""What differs between two specs, in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fastmapdb.base.passwords import without_password
from fastmapdb.spec import Spec
from fastmapdb.spec.layouts import LAYOUTS

_NAMES = {
    "url": "database",
    "table": "relation",
    "skip": "rows above",
    "footer": "rows at foot",
    "decimal": "decimal mark",
    "class_": "class",
    "cutoff": "cut-off",
    "missing": "rule for missing values",
}
_UNSET = dict.fromkeys(
    ("table", "query", "class_", "period", "order", "levels", "matrix"), "none"
) | {"sample": "all rows"}
_NESTED = ("source", "related", "attributes", "filters", "view", "plot")
_LONGEST = 40


class Difference(NamedTuple):
    """`subject` names a choice, such as "weight of age", and `change` tells what became of it."""

    subject: str
    change: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.change}"


def differences(before: Spec, after: Spec) -> list[Difference]:
    """Every choice that differs, in the order of the wizard's steps."""
    changes = [*_fields(before.source, after.source)]
    links = ({link.prefix: link for link in spec.related} for spec in (before, after))
    changes += _named("link to", *links)
    if (before.attributes is None) != (after.attributes is None):
        change = "default → chosen" if before.attributes is None else "chosen → default"
        changes.append(Difference("attributes", change))
    else:
        changes += _named("attribute", before.attributes or {}, after.attributes or {})
    changes += _fields(before, after)
    for one, other, change in ((before, after, "removed"), (after, before, "added")):
        lacking = (filter_ for filter_ in one.filters if filter_ not in other.filters)
        changes += (Difference("filter", f"{filter_} {change}") for filter_ in lacking)
    return [*changes, *_fields(before.view, after.view)]


def _named(noun: str, before: dict[str, Any], after: dict[str, Any]) -> Iterator[Difference]:
    for name in before | after:
        if name not in before or name not in after:
            yield Difference(f"{noun} {name}", "added" if name in after else "removed")
        elif before[name] != after[name]:
            yield from _fields(before[name], after[name], f" of {name}")


def _fields(before: Any, after: Any, owner: str = "") -> Iterator[Difference]:
    for key in before.__struct_fields__:
        if key == "refine":
            continue  # `layout` says the same.
        if key not in _NESTED and (one := getattr(before, key)) != (other := getattr(after, key)):
            words = _written(key, one), _written(key, other)
            plain = words[0] != words[1] and max(map(len, words)) <= _LONGEST
            subject = _NAMES.get(key, key.replace("_", " ")) + owner
            yield Difference(subject, " → ".join(words) if plain else "changed")


def _written(key: str, value: Any) -> str:
    if value is None:
        return _UNSET.get(key, "automatic")
    if isinstance(value, bool):
        return "on" if value else "off"
    if key == "layout":
        return LAYOUTS[value].label
    if key == "matrix":
        return "given"
    if isinstance(value, tuple):
        return ", ".join(map(str, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{name} {setting}" for name, setting in value.items())
    if isinstance(value, float):
        return f"{value:g}".replace("inf", "∞")
    return without_password(value) if key == "url" else str(value).replace("\t", "tab")
