"""The kinds of attribute that a spec can name."""

from typing import Any

from fastmapdb.base.registry import Registry

ATTRIBUTE_KINDS: Registry[Any] = Registry(
    "attribute kind",
    {
        "numeric": "fastmapdb.attributes.kinds.numeric:NUMERIC",
        "currency": "fastmapdb.attributes.kinds.currency:CURRENCY",
        "date": "fastmapdb.attributes.kinds.date:DATE",
        "string": "fastmapdb.attributes.kinds.string:STRING",
        "categorical": "fastmapdb.attributes.kinds.categorical:CATEGORICAL",
    },
)
"""The address of each `AttributeKind`. `attributes.kinds.attribute_kind` loads one."""
