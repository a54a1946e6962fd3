"""The keys of `[source]` that belong to one relation's columns: names, markers and merging."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from msgspec.structs import replace

from fastmapdb.spec.marks import Mark
from fastmapdb.spec.sections import SourceSpec
from fastmapdb.spec.spec import Spec

COLUMN_SETTINGS = ("rename", "missing", "merge_levels")
PER_KEYS = ("per", "summaries", "constants", "levels")  # Those that make one row for each key.
_SUMMARY_ENDING = r"(?s:\.(?:sum|mean|min|max|mode|distinct|month|year|share(?:\..*)?))"


def by_column(source: SourceSpec, key: str) -> dict[str, Any]:
    """A key's values by column, with "*" for one that is for every column."""
    given = getattr(source, key)
    return dict(given) if isinstance(given, dict) else {} if given is None else {"*": given}


def settings_from(other: SourceSpec, source: SourceSpec) -> SourceSpec:
    """`source`, with the column settings of `other` in place of its own."""
    return replace(source, **{key: getattr(other, key) for key in COLUMN_SETTINGS})


def settings_under(source: SourceSpec, defaults: SourceSpec) -> SourceSpec:
    """`source`, with the column settings of `defaults` wherever it has none."""
    lacking = (key for key in COLUMN_SETTINGS if getattr(defaults, key) != getattr(source, key))
    combined = {key: by_column(defaults, key) | by_column(source, key) for key in lacking}
    return replace(source, **combined)


def settings_of_linked(source: SourceSpec, prefix: str) -> SourceSpec:
    """`source` for a linked table, whose columns it names with `prefix` before them, or as "*"."""

    def theirs(key: str) -> dict[str, Any] | None:
        given = by_column(source, key)
        names = (name for name in given if name == "*" or (prefix and name.startswith(prefix)))
        return {name.removeprefix(prefix): given[name] for name in names} or None

    return replace(source, rename=None, **{key: theirs(key) for key in COLUMN_SETTINGS[1:]})


def stored_name(source: SourceSpec, name: str) -> str:
    """What the source itself calls the column that is shown as `name`."""
    return next((old for old, new in (source.rename or {}).items() if new == name), name)


def without_renaming(source: SourceSpec) -> SourceSpec:
    """`source` with no display names, and its settings by column under the stored names."""
    return replace(_rekeyed(source, partial(stored_name, source)), rename=None)


def _rekeyed(source: SourceSpec, name: Callable[[str], str]) -> SourceSpec:
    tables = {key: getattr(source, key) for key in ("decimal", "date_order", *COLUMN_SETTINGS[1:])}
    return replace(source, **{key: _with_keys(table, name) for key, table in tables.items()})


def _with_keys(table: Any, name: Callable[[str], str]) -> Any:
    return {name(key): table[key] for key in table} if isinstance(table, dict) else table


def with_column_settings(
    source: SourceSpec, name: str, markers: Iterable[str], merged: bool
) -> SourceSpec:
    """`source` with one column's own missing markers, and with its levels merged or not."""
    missing = by_column(source, "missing") | {name: tuple(markers)}
    merging = by_column(source, "merge_levels")
    if merged != (source.kept_spellings(name) is not None):
        merging.pop(name, None)
        merging |= {} if merged == bool(merging.get("*")) else {name: merged}
    missing = {column: given for column, given in missing.items() if given}
    return replace(source, missing=missing or None, merge_levels=merging or None)


def with_column_renamed(spec: Spec, old: str, new: str) -> Spec:
    """`spec` with the column `old` shown as `new`, and called so wherever the spec names it."""

    source = spec.source

    def of_summary(value: Any) -> Any:
        """With `per`, the summaries of a column are called after it."""
        is_summary = source.per and re.fullmatch(re.escape(old) + _SUMMARY_ENDING, str(value))
        return new + value.removeprefix(old) if is_summary else value

    def name(value: Any) -> Any:
        return new if value == old else of_summary(value)

    def rekeyed(mark: Mark) -> Mark:
        key = mark.key
        return replace(mark, key=name(key) if isinstance(key, str) else tuple(map(name, key)))

    names = (source.rename or {}) | {stored_name(source, old): new}
    source = replace(
        _rekeyed(source, name),
        rename={stored: shown for stored, shown in names.items() if stored != shown} or None,
        per=tuple(map(name, source.per)),
        summaries=source.summaries and tuple(map(of_summary, source.summaries)),
        constants=source.constants and tuple(map(name, source.constants)),
        levels=_with_keys(source.levels, name),
    )
    plot = dict(spec.plot or {})
    for key in {"x", "y", "by", "columns"}.intersection(plot):
        plot[key] = [*map(name, plot[key])] if key == "columns" else name(plot[key])
    return replace(
        spec,
        source=source,
        attributes=_with_keys(spec.attributes, name),
        filters=tuple(replace(test, column=name(test.column)) for test in spec.filters),
        class_=name(spec.class_),
        label=name(spec.label),
        predict=name(spec.predict),
        marks=tuple(map(rekeyed, spec.marks)),
        view=replace(spec.view, colour=name(spec.view.colour)),
        plot=plot or spec.plot,
    )
