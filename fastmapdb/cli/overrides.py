"""The flags that say how to read a source, where the guess is wrong."""

from typing import TYPE_CHECKING, Any, TypeAlias

import click

if TYPE_CHECKING:
    from fastmapdb.spec import SourceSpec

Override: TypeAlias = tuple[str, Any, str | None]
"""A key of `[source]`, its value, and the one column that it is for, if any."""

_ROWS = {"type": click.IntRange(min=0), "metavar": "N"}
_FLAGS: dict[str, tuple[str, dict[str, Any], str]] = {
    "encoding": ("--encoding", {"metavar": "NAME"}, "A text file's encoding, such as cp1250."),
    "delimiter": (
        "--delimiter",
        {"metavar": "MARK"},
        "What parts the cells: a character, or comma, semicolon, tab, pipe, space or fixed.",
    ),
    "skip": ("--skip", _ROWS, "The rows above the header that are not part of the table."),
    "header": ("--header/--no-header", {"default": None}, "Whether the first row holds the names."),
    "header_rows": ("--header-rows", _ROWS, "The rows that the names take up."),
    "footer": ("--footer", _ROWS, "The rows at the foot, such as totals, to leave out."),
    "comment": (
        "--comment",
        {"metavar": "MARK"},
        "What the lines to leave out start with, or none.",
    ),
    "escape": (
        "--escape",
        {"type": click.Choice(["backslash", "none"])},
        "Whether a backslash escapes quotes and delimiters.",
    ),
    "totals": (
        "--totals",
        {"type": click.Choice(["keep", "drop"])},
        "What to do with rows that add up others.",
    ),
    "stacked": (
        "--stacked",
        {"type": click.Choice(["split", "join"])},
        "Whether a header below a blank row starts another table.",
    ),
    "decimal": (
        "--decimal",
        {"metavar": "[COLUMN=]MARK", "multiple": True},
        "The decimal mark of numbers held as text: . or , for every column or for one.",
    ),
    "date_order": (
        "--date-order",
        {"metavar": "[COLUMN=]ORDER", "multiple": True},
        "The order of dates held as text: dmy, mdy or ymd, for every column or for one.",
    ),
    "rename": (
        "--rename",
        {"metavar": "COLUMN=NAME", "multiple": True},
        "A column's display name, as in column_1=Age. All other flags use the new name.",
    ),
    "missing": (
        "--missing",
        {"metavar": "[COLUMN=]MARKER", "multiple": True},
        "One more marker of a missing value, such as -999, for every column or for one.",
    ),
    "merge_levels": (
        "--merge-levels",
        {"metavar": "COLUMN", "multiple": True},
        'Merge a column\'s values that differ only in case, spaces or a final dot; "*" for all.',
    ),
}

OVERRIDE_FLAGS = tuple(flag.partition("/")[0] for flag, _, _ in _FLAGS.values())
OVERRIDE_OPTIONS = tuple(
    click.option(flag, key, help=help, **settings) for key, (flag, settings, help) in _FLAGS.items()
)


def take_overrides(options: dict[str, Any]) -> tuple[Override, ...]:
    """Remove these flags from a command's `options`, and give those that were typed."""
    overrides: list[Override] = []
    for key in _FLAGS:
        value = options.pop(key)
        if key == "rename" and not all(text.rpartition("=")[0] for text in value):
            raise click.UsageError("--rename takes COLUMN=NAME, as in column_1=Age.")
        if key == "merge_levels":
            overrides += [(key, True, column) for column in value]
        elif isinstance(value, tuple):
            parts = (text.rpartition("=") for text in value)
            overrides += [(key, setting, column or None) for column, _, setting in parts]
        elif value is not None:
            overrides.append((key, value, None))
    return tuple(overrides)


def overridden(source: "SourceSpec", overrides: tuple[Override, ...]) -> "SourceSpec":
    from fastmapdb.spec.reading_options import with_override

    for override in overrides:
        source = with_override(source, *override)
    return source
