"""Sources: files, databases and in-memory tables, read as Arrow data through one interface."""

from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.opening import open_source
from fastmapdb.sources.rows import Profile, Rows, Sample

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
