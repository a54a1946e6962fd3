"""Write docs/spec.md from the spec's own classes. Run it after changing a key."""

import ast
import inspect
import itertools
import json
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import msgspec

from fastmapdb.spec import Attribute, Filter, Related, SourceSpec, Spec, View
from fastmapdb.spec.checking import accepted_type
from fastmapdb.spec.layouts import LAYOUTS
from fastmapdb.spec.marks import Mark
from fastmapdb.spec.sections import GroupsSpec, Viewpoint

PAGE = Path(__file__).resolve().parents[1] / "docs" / "spec.md"

OPENING = """\
# The spec

<!-- Written by scripts/spec_reference.py. -->

A spec is a TOML file that holds every choice behind a picture. An unknown key is an error.

```toml
version = 1
p = 2
class = "status"

[source]
url = "demo"
table = "customers"

[attributes.balance]
kind = "currency"
weight = 2
transform = "log"

[attributes.tier]
order = ["basic", "silver", "gold"]

[[filters]]
column = "age"
op = ">="
value = 18
```

## Paths

Data in or under the spec's folder is saved as a relative path, so the folder can be moved, shared
or checked in. Other data keeps its absolute path.

    url = "data/sales.csv"  # from this file's folder

That comment counts: without it, a relative path is tried from the working folder first, and then
from the spec's. Any command takes a `.toml` file in place of SOURCE."""

# By the key of the spec that holds each table: its class, its heading and its opening words.
TABLES = {
    "source": (
        SourceSpec,
        "`[source]`",
        "Where the rows come from. The keys from `header` on override the guesses about a\n"
        "[file's layout](sources.md#files) and its [values](sources.md#values).",
    ),
    "attributes": (
        Attribute,
        "`[attributes.NAME]`",
        "One table for each column in the distance, even if it is empty. With none, the columns\n"
        "are [chosen for you](distance.md#the-default-attributes).\n"
        "[Distance](distance.md) explains each value.",
    ),
    "filters": (
        Filter,
        "`[[filters]]`",
        "A row must pass every [filter](sources.md#filters-and-samples).",
    ),
    "related": (Related, "`[[related]]`", "Each adds columns from a [related table](related.md)."),
    "view": (View, "`[view]`", "How the points are drawn. The defaults suit the number of rows."),
    "view.camera": (Viewpoint, "`[view.camera]`", "Lengths are in radii of the first view."),
    "groups": (GroupsSpec, "`[groups]`", "With this table, each row gets its [group](groups.md)."),
    "marks": (Mark, "`[[marks]]`", "Rows that you have [named and kept](groups.md#marks)."),
}
PLOT = """\
## `[plot]`

The plot of the app's Plots tab, which `fastmapdb plot --spec FILE` and `fastmapdb.plot(spec=FILE)`
repeat. `kind` is required. The other keys are the [flags of `plot`](command.md#fastmapdb-plot) with
`_` for `-`, and `lines` is a list of axis, value and label. Flags change the saved plot; another
kind, `--x`, `--y` or `--columns` starts afresh.

    [plot]
    kind = "circular"
    x = "opened"
    unit = "weekday\""""
TYPES = {
    bool: "`true`, `false`",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a list",
    dict: "a table",
    Any: "as the column's",
}


def meanings(part: type) -> dict[str, str]:
    """The string under each field of a class."""
    (definition,) = ast.parse(inspect.getsource(part)).body
    return {
        field.target.id: " ".join(after.value.value.split())
        for field, after in itertools.pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def values(wanted: Any) -> str:
    origin, members = get_origin(wanted), get_args(wanted)
    if origin is Literal:
        return ", ".join(f"`{json.dumps(word)}`" for word in members)
    if origin in (Union, UnionType):
        return " or ".join(values(member) for member in members if member is not NoneType)
    return TYPES[dict if wanted is Viewpoint else origin or wanted]


def type_of(part: type, field: msgspec.structs.FieldInfo) -> Any:
    return Literal[tuple(LAYOUTS)] if field.name == "layout" else accepted_type(part, field)


def default(field: msgspec.structs.FieldInfo) -> str:
    if field.required:
        return "required"
    return (
        "" if field.default in (None, (), msgspec.NODEFAULT) else f"`{json.dumps(field.default)}`"
    )


def keys(part: type) -> str:
    meant = meanings(part)
    rows = [
        f"| `{field.encode_name}` | {values(type_of(part, field))} | "
        f"{default(field)} | {meant[field.name]} |"
        for field in msgspec.structs.fields(part)
        if field.name not in (*TABLES, "plot")
    ]
    return "\n".join(["| Key | Values | Default | Meaning |", "|---|---|---|---|", *rows])


def page() -> str:
    parts = [OPENING, "## At the top", keys(Spec)]
    for part, heading, opening in TABLES.values():
        parts += [f"## {heading}", opening, keys(part)]
    return "\n\n".join([*parts, PLOT]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
