"""The arguments that commands share, and the spec that they add up to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from fastmapdb.base.comma_lists import split
from fastmapdb.base.databases import url_schemes
from fastmapdb.base.errors import SpecError
from fastmapdb.base.file_formats import file_labels, is_spec_file
from fastmapdb.cli.overrides import OVERRIDE_OPTIONS, Override, overridden, take_overrides

if TYPE_CHECKING:
    from fastmapdb.spec import Filter, Spec

SOURCE_HELP = f"SOURCE is a file ({', '.join(file_labels())}), a {url_schemes()} URL, or `demo`."

_OPERATOR_ALIASES = {"==": "=", "<>": "!="}

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

seed_option = click.option(
    "--seed", type=int, metavar="N", help="The seed of all that is random.  [default: 0]"
)
cutoff_option = click.option(
    "--cutoff",
    type=float,
    metavar="SCORE",
    help="The outlier score above which a row stands out.  [default: the data decides]",
)
label_option = click.option(
    "--label",
    metavar="COLUMN",
    help="The column that rows are called by.  [default: a name or a key]",
)
power_option = click.option(
    "-p", type=float, metavar="P", help="The Minkowski power: 1 or more, or inf.  [default: 2]"
)
_RELATION_OPTIONS = (
    click.argument("source", required=False),
    click.option(
        "--table",
        metavar="NAME",
        help="The table or view, as `tables` prints it. Not needed where there is only one.",
    ),
    click.option("--query", metavar="SQL", help="A SELECT to read in place of a table."),
    click.option(
        "--spec",
        "spec_path",
        metavar="FILE",
        help="A TOML spec. Flags override it, and SOURCE can be left out if it names one.",
    ),
    click.option(
        "--where",
        nargs=3,
        multiple=True,
        metavar="COLUMN OP VALUE",
        help="Take only the rows that pass; repeat it for more conditions. OP is one of "
        "= != < <= > >= contains, or between, in, not-in (with values such as 1,5), "
        "or is-null, not-null (with the value -).",
    ),
    click.option(
        "--with",
        "related",
        metavar="TABLE",
        multiple=True,
        help="Add columns from a related table, as `links` lists it; repeat it for more. A/B is "
        "the path to B by way of A.",
    ),
    click.option(
        "--per",
        metavar="COLUMN",
        multiple=True,
        help="Make one row for each value of this column, with summaries of the others; repeat it "
        "for more. DATE.month and DATE.year take that part of a date.",
    ),
    *OVERRIDE_OPTIONS,
)


@dataclass(frozen=True)
class RelationChoice:
    """Which rows a command reads, as the user typed it."""

    source: str | None = None
    table: str | None = None
    query: str | None = None
    spec_path: str | None = None
    where: tuple[tuple[str, str, str], ...] = ()
    overrides: tuple[Override, ...] = ()
    related: tuple[str, ...] = ()
    per: tuple[str, ...] = ()

    def spec(self) -> "Spec":
        """The spec file, or the defaults, with these flags laid over it. It names a source."""
        from fastmapdb.spec import Related, Spec, replace

        spec = Spec() if self.spec_path is None else Spec.load(self.spec_path)
        source = overridden(replace(spec.source, **given(url=self.source)), self.overrides)
        if self.table is not None or self.query is not None:
            source = replace(source, table=self.table, query=self.query)
        if not source.url:
            raise click.UsageError("Give a SOURCE, such as a file or `demo`, or a --spec with one.")
        filters = (*spec.filters, *(_filter(*words) for words in self.where))
        if self.per and self.per != source.per:
            source = replace(source, per=self.per, constants=None)
        in_spec = {link.prefix for link in spec.related}
        added = (Related(table) for table in dict.fromkeys(self.related) if table not in in_spec)
        return replace(spec, source=source, filters=filters, related=(*spec.related, *added))


def relation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` SOURCE and the flags that choose rows, as a first `RelationChoice`."""

    @wraps(command)
    def gathered(**options: Any) -> None:
        options["overrides"] = take_overrides(options)
        choice = {field.name: options.pop(field.name) for field in fields(RelationChoice)}
        if choice["spec_path"] is None and is_spec_file(choice["source"] or ""):
            choice["source"], choice["spec_path"] = None, choice["source"]
        command(RelationChoice(**choice), **options)

    for option in reversed(_RELATION_OPTIONS):
        option(gathered)
    return gathered


def names_option(flag: str, help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A flag that takes column names, and gives them each once, or None if it is left out."""

    def names(context: object, option: object, lists: Sequence[str]) -> tuple[str, ...] | None:
        return tuple(dict.fromkeys(n for text in lists for n in split(text))) if lists else None

    return click.option(flag, metavar="A,B", multiple=True, callback=names, help=help)


columns_option = names_option(
    "--columns",
    "The attributes of the distance; those in the spec keep their settings. Put double quotes "
    "around a name that holds a comma.  [default: every column that suits]",
)


def group_count_option(
    flag: str, help: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A flag that takes "auto" or a number of groups."""

    def count(context: object, option: object, text: str | None) -> int | str | None:
        if text is None or text == "auto":
            return text
        try:
            return int(text)
        except ValueError:
            raise click.BadParameter(f'give "auto" or a whole number, not "{text}".') from None

    return click.option(flag, metavar="auto|N", callback=count, help=help)


def output_option(help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """-o, whose paths the command gets as `exports`."""
    return click.option("-o", "--output", "exports", metavar="FILE", multiple=True, help=help)


def with_columns(spec: "Spec", columns: tuple[str, ...] | None) -> "Spec":
    """`spec` under --columns."""
    from fastmapdb.spec import with_attributes

    if columns is None:
        return spec
    if not columns:
        raise SpecError("--columns needs at least one name.")
    return with_attributes(spec, columns)


def given(**flags: Any) -> dict[str, Any]:
    """The flags that the user typed."""
    return {name: value for name, value in flags.items() if value is not None}


def _filter(column: str, op: str, value: str) -> "Filter":
    from fastmapdb.spec import Filter
    from fastmapdb.spec.checking import build

    op = _OPERATOR_ALIASES.get(op, op.lower().replace(" ", "-"))
    values: str | tuple[str, ...] | None = value
    if op in ("is-null", "not-null"):
        if value not in ("-", ""):
            raise SpecError(f'--where: {op} takes "-" as its value, not "{value}".')
        values = None
    elif op in ("between", "in", "not-in"):
        values = tuple(split(value)) or None
    return build(Filter, {"column": column, "op": op, "value": values}, "--where: ")
