"""The spec: one immutable value that holds every choice behind a picture."""

from msgspec.structs import replace

from fastmapdb.spec.sections import (
    OPERATORS,
    Attribute,
    Filter,
    Kind,
    Operator,
    Related,
    Scalar,
    SourceSpec,
    View,
)
from fastmapdb.spec.spec import Spec, SpecLike, as_spec, with_attributes, with_layout

__all__ = [
    "OPERATORS",
    "Attribute",
    "Filter",
    "Kind",
    "Operator",
    "Related",
    "Scalar",
    "SourceSpec",
    "Spec",
    "SpecLike",
    "View",
    "as_spec",
    "replace",
    "with_attributes",
    "with_layout",
]
