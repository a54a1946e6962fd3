"""Checking the types of the library's arguments, before any work is done."""

import os
from collections.abc import Callable, Collection, Mapping
from numbers import Integral

import numpy as np

from fastmapdb.base.errors import SpecError
from fastmapdb.spec import Spec, replace


def _is_text(value: object) -> bool:
    return value is None or isinstance(value, str)


def _is_whole(value: object) -> bool:
    return value is None or isinstance(value, Integral)


def _is_switch(value: object) -> bool:
    return value is None or isinstance(value, bool | np.bool_)


def _is_count(value: object) -> bool:
    return (
        value in (None, "auto") if _is_text(value) else _is_whole(value) and not _is_switch(value)
    )


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _are_names(value: object) -> bool:
    return value is None or (
        isinstance(value, Collection) and all(isinstance(name, str) for name in value)
    )


_EXPECTED: dict[str, tuple[Callable[[object], bool], str]] = {
    "table": (_is_text, "the name of a table"),
    "query": (_is_text, "the text of a SELECT"),
    "layout": (_is_text, "the name of a layout"),
    "refine": (_is_switch, "True or False"),
    "seed": (_is_whole, "a whole number"),
    "sample": (_is_whole, "a whole number"),
    "class_": (_is_text, "the name of a column"),
    "label": (_is_text, "the name of a column"),
    "groups": (_is_count, '"auto" or a whole number'),
    "predict": (lambda value: _is_switch(value) or _is_text(value), "True or a column's name"),
    "scores": (_is_switch, "True or False"),
    "keep": (_are_names, "a list of column names"),
    "withhold": (lambda value: value is not None and _are_names(value), "a list of column names"),
    "columns": (_are_names, "a list of column names"),
    "model": (_is_path, "a Model or the path of one"),
    "path": (_is_path, "the path of a file"),
    "progress": (callable, "a function of (stage, done, total)"),
}


def with_label(spec: Spec, label: str | None) -> Spec:
    """`spec` under the argument `label`."""
    check_arguments(label=label)
    return spec if label is None else replace(spec, label=label)


def check_arguments(**given: object) -> None:
    """Raise a `SpecError` for the first argument whose type does not suit its name."""
    for name, value in given.items():
        suits, expected = _EXPECTED[name]
        if not suits(value):
            misplaced = name == "table" and isinstance(value, Spec | Mapping | os.PathLike)
            advice = " To give a spec, name it: spec=..." if misplaced else ""
            raise SpecError(f"{name} must be {expected}, not this {type(value).__name__}.{advice}")
