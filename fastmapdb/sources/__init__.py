"""Sources: files, databases and in-memory tables, read as Arrow data through one interface."""

from fastmapdb.sources.interface import (
    Column,
    Profile,
    Relation,
    RelationName,
    Rows,
    Sample,
    Source,
    ValueType,
)
from fastmapdb.sources.opening import open_source

__all__ = [
    "Column",
    "Profile",
    "Relation",
    "RelationName",
    "Rows",
    "Sample",
    "Source",
    "ValueType",
    "open_source",
]
