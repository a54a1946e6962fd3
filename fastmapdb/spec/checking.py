"""Turning a user's dict into a checked spec, with errors that point at the key."""

import decimal
import os
from collections.abc import Mapping
from types import UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.base.limits import check_nesting
from fastmapdb.base.messages import Message
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS
from fastmapdb.spec.marks import Mark
from fastmapdb.spec.sections import (
    Attribute,
    Filter,
    GroupEdit,
    GroupsSpec,
    Related,
    SourceSpec,
    SpecTable,
    View,
    Viewpoint,
)

P = TypeVar("P", bound=SpecTable)


def build(table_type: type[P], choices: Any, place: str = "") -> P:
    """Check `choices` and make a `table_type` of them. `place` starts any error's message."""
    if isinstance(choices, SpecTable):
        choices = msgspec.structs.asdict(choices)
    if not isinstance(choices, Mapping):
        check_nesting(choices, f"{place}the value")
        raise SpecError(f"{place}expected a table of keys, not {choices!r}.")
    fields = msgspec.structs.fields(table_type)
    known = {key: field for field in fields for key in (field.name, field.encode_name)}
    values = {}
    for key, value in choices.items():
        if key not in known:
            near = suggestion(str(key), (field.encode_name for field in fields))
            raise SpecError(f'{place}Unknown key "{key}".{near}')
        if value is not None:
            values[known[key].name] = _field(
                key, accepted_type(table_type, known[key]), value, place
            )
    if absent := [field.name for field in fields if field.required and field.name not in values]:
        raise SpecError(f"{place}{listed(absent)} must be given.")
    try:
        return table_type(**values)
    except SpecError as error:
        raise SpecError(Message(place, message_of(error))) from None


def accepted_type(table_type: type[SpecTable], field: msgspec.structs.FieldInfo) -> Any:
    """The type of a field's values. For an attribute's kind, it lists the registered names."""
    is_attribute_kind = table_type is Attribute and field.name == "kind"
    return Literal[tuple(ATTRIBUTE_KINDS)] if is_attribute_kind else field.type


def _field(key: str, field_type: Any, value: Any, place: str) -> Any:
    if field_type in (SourceSpec, View):
        return build(field_type, value, f"[{key}]: ")
    if key == "camera":
        return build(Viewpoint, value, "camera: ")
    if key == "groups":
        return build(GroupsSpec, value, "[groups]: ")
    if key == "edits" and isinstance(value, list | tuple):
        return tuple(
            build(GroupEdit, table, f"{place}edit {i}: ") for i, table in enumerate(value, 1)
        )
    if key == "related":
        if not isinstance(value, list | tuple):
            raise SpecError("related must be a list; in TOML, write each as [[related]].")
        tables = ({"table": table} if isinstance(table, str) else table for table in value)
        return tuple(build(Related, table, f"Related {i}: ") for i, table in enumerate(tables, 1))
    if key in ("per", "via", "summaries") and isinstance(value, str):
        value = (value,)
    if key == "attributes":
        if not isinstance(value, Mapping):
            raise SpecError('attributes must be a table with one entry a column: {"age": {}}.')
        return {
            str(name): build(Attribute, {} if table is None else table, f'Attribute "{name}": ')
            for name, table in value.items()
        }
    if key == "plot":  # `Spec.from_dict` has checked it.
        return value
    if key == "filters":
        if not isinstance(value, list | tuple):
            raise SpecError("filters must be a list; in TOML, write each as [[filters]].")
        return tuple(build(Filter, table, f"Filter {i}: ") for i, table in enumerate(value, 1))
    if key == "marks":
        if not isinstance(value, list | tuple):
            raise SpecError("marks must be a list; in TOML, write each as [[marks]].")
        return tuple(build(Mark, table, f"Mark {i}: ") for i, table in enumerate(value, 1))
    check_nesting(value, f"{place}{key}")
    value = plain_value(value)
    try:
        return msgspec.convert(value, field_type, str_keys=_has_text_keys(value))
    except msgspec.ValidationError as error:
        names = _names(field_type)
        advice = suggestion(str(value), names) if names else f" {error}."
        shown = f'"{value}"' if isinstance(value, str) else repr(value)
        raise SpecError(f"{place}{key} cannot be {shown}.{advice}") from None


def _has_text_keys(value: Any) -> bool:
    """Whether it is a table from TOML or JSON, where a key that is a number is written as text."""
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def plain_value(value: Any) -> Any:
    """`value` with NumPy's arrays and scalars, decimals and paths as plain Python values."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return tuple(plain_value(item) for item in value)
    if isinstance(value, decimal.Decimal):
        return str(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _names(field_type: Any) -> list[str]:
    """The words that a field of type `field_type` accepts."""
    if get_origin(field_type) is Literal:
        return list(get_args(field_type))
    if get_origin(field_type) in (Union, UnionType):
        return [name for member in get_args(field_type) for name in _names(member)]
    return []
