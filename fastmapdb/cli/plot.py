"""`fastmapdb plot`: a classic plot, binned inside the database."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fastmapdb.base.comma_lists import split
from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import format_value
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    json_option,
    names_option,
    output_option,
    relation_options,
)
from fastmapdb.cli.outputs import STANDARD_OUTPUT, STANDARD_OUTPUT_PATH, check_files
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, print_sql, printable, say, standard_output, warn
from fastmapdb.spec.plot_kinds import PLOTS

if TYPE_CHECKING:
    from fastmapdb.plots.plotting import CountedPlot


def _values_option(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    def values(context: object, option: object, text: str | None) -> tuple[str, ...] | None:
        return None if text is None else tuple(split(text))

    return click.option(flag, metavar=metavar, callback=values, help=help)


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@click.argument("kind", required=False)
@relation_options
@click.option("--x", metavar="COLUMN", help="The column to plot; of two, the one across.")
@click.option("--y", metavar="COLUMN", help="The column that goes up.")
@click.option(
    "--by",
    "--class",
    metavar="COLUMN",
    help='The class that splits and colours the rows; "" for none.  [default: the spec\'s class]',
)
@names_option("--columns", "The columns of a plot that takes several, or roc's scores.")
@click.option("--bins", type=int, metavar="N", help="The number of bins.  [default: automatic]")
@_values_option("--edges", "A,B,...", "The edges of a histogram's bins: numbers or dates.")
@_values_option("--x-range", "LOW,HIGH", "Bin only this part of the x axis.")
@_values_option("--y-range", "LOW,HIGH", "Bin only this part of the y axis.")
@click.option("--log-x", is_flag=True, help="Make the x axis logarithmic.")
@click.option("--log-y", is_flag=True, help="Make the y axis logarithmic.")
@click.option("--density", is_flag=True, help="Scale a histogram to an area of 1.")
@click.option(
    "--kernel",
    type=click.Choice(["gaussian", "boxcar"]),
    help="The kernel of a density.  [default: gaussian]",
)
@click.option("--bandwidth", type=float, metavar="H", help="Its width.  [default: automatic]")
@click.option(
    "--aggregate",
    type=click.Choice(["count", "sum", "mean", "min", "max"]),
    help="What a bar or a line shows of --y.",
)
@click.option(
    "--unit",
    type=click.Choice(["hour", "day", "weekday", "week", "month", "year"]),
    help="The step of a line over dates, or the part of a date on a circle.",
)
@click.option(
    "--time-zone",
    metavar="NAME",
    help="The zone of a circle's or a line's times, such as Europe/London.  [default: UTC]",
)
@click.option(
    "--bars",
    type=click.Choice(["vertical", "horizontal"]),
    help="Which way bars run.  [default: horizontal for long names]",
)
@click.option("--period", type=float, metavar="P", help="One turn of the circle, such as 24.")
@click.option(
    "--rays",
    type=click.Choice(["plain", "log", "normalised"]),
    help="How counts become the lengths of a circle's rays.  [default: plain]",
)
@click.option(
    "--positive",
    metavar="VALUE",
    help="The label that roc looks for.  [default: the greater of two]",
)
@click.option(
    "--budget", type=int, metavar="N", help="The most rounds of refining a heatmap.  [default: 12]"
)
@click.option(
    "--style",
    type=click.Choice(["bands", "lines"]),
    help="How parallel draws the rows.  [default: lines for up to 500 rows]",
)
@click.option(
    "--components",
    type=int,
    metavar="N",
    help="The number of parallel's bands, for each class.  [default: automatic]",
)
@click.option("--keep-order", is_flag=True, help="Leave parallel's axes in the order given.")
@click.option(
    "--shade",
    type=click.Choice(["residual", "class"]),
    help="What colours a mosaic or a sieve.  [default: the class, if there is one]",
)
@click.option(
    "--keep-missing", is_flag=True, help="Give missing values a level in a mosaic or a sieve."
)
@click.option("--jitter", is_flag=True, help="Shake a scatter's points apart.")
@click.option("--regression", is_flag=True, help="Add the least-squares line to a scatter.")
@click.option("--marginals", is_flag=True, help="Add a histogram along each axis of a scatter.")
@click.option("--title", metavar="TEXT", help="The title, in place of the plot's own.")
@click.option("--caption", metavar="TEXT", help="Words under the plot.")
@click.option(
    "--line",
    "lines",
    type=(click.Choice(["x", "y"]), str, str),
    multiple=True,
    metavar="AXIS VALUE LABEL",
    help="Draw a labelled line at a number or a date of axis x or y; repeat it for more.",
)
@json_option
@click.option("--sql", is_flag=True, help='Print the SQL that was run; with --json, as "sql".')
@output_option(
    "Write a picture (.png, .svg, .pdf) or the counts (.csv, .tsv, .json); repeat it for "
    "more. - is CSV on standard output.",
)
def plot(
    choice: RelationChoice,
    kind: str | None,
    as_json: bool,
    sql: bool,
    exports: tuple[str, ...],
    **options: Any,
) -> None:
    """Draw a classic plot, binned inside the database.

    {kinds}
    Without -o, --json or --sql, the counts are listed. Without KIND, it repeats
    the plot that was saved in --spec.

    \b
    Examples:
      fastmapdb plot histogram demo --x income --by status -o income.png
      fastmapdb plot roc loans.csv --x score --by repaid --json
      fastmapdb plot line shop.sqlite --table Invoice --x InvoiceDate --unit month --sql
      fastmapdb plot --spec work.toml -o work.png
    """
    from fastmapdb.api.plot import count_plot, request_under
    from fastmapdb.export.files import write_table
    from fastmapdb.export.formats import PICTURE_FORMATS, format_of
    from fastmapdb.export.plot_files import FORMATS, save_plot
    from fastmapdb.export.targets import protect

    if kind is None and choice.spec_path is None:
        raise click.UsageError("Give a KIND, such as histogram, or a --spec with a saved plot.")
    spec = choice.spec()
    # Flags that were not typed leave a saved plot as it is.
    options = {name: value for name, value in options.items() if value is not False and value != ()}
    # A wrong call is refused before the source is opened.
    request = request_under(spec, kind, options)
    files = [path for path in exports if path != STANDARD_OUTPUT]
    printed = len(exports) - len(files) + (as_json or sql or not exports)
    if printed > 1:
        raise SpecError("Two outputs would go to standard output. Send the counts to -o FILE.")
    check_files(files, bool(printed))
    forms = {path: format_of(path, FORMATS) for path in files}
    written = [*files, STANDARD_OUTPUT_PATH] if printed else files
    protect(filter(None, [choice.spec_path]), "the spec being read", written)
    with progress_bar() as progress:
        with open_chosen_source(choice, spec, progress) as (source, _):
            protect(source.files, "the source", written)
            counted = count_plot(request, source, spec, progress)
        warnings = list(counted.warnings)
        # Pictures go first, since only drawing can refuse a --line.
        for path in sorted(files, key=lambda path: forms[path] not in PICTURE_FORMATS):
            progress("Writing", 0, None)
            warnings += save_plot(counted, path)
    if as_json:
        print_json({**counted.counts, "sql": counted.sql} if sql else counted.counts)
    elif sql:
        print_sql(counted.sql)
    elif STANDARD_OUTPUT in exports:
        with standard_output() as stream:
            write_table([counted.table], stream, "csv")
    elif not exports:
        _print_counts(counted)
    say("  ·  ".join(counted.facts))
    warn(warnings)
    say(*(f"Wrote {path}" for path in files))
    if not (exports or as_json or sql):
        say(f"For the picture, add -o {request.kind}.png")


def _kinds_in_words() -> str:
    """The registered kinds for the help, grouped by the columns that they take."""
    by_columns: dict[str, list[str]] = {}
    for name, choice in PLOTS.items():
        by_columns.setdefault(choice.columns, []).append(name)
    kinds = "; ".join(f"{', '.join(names)} ({columns})" for columns, names in by_columns.items())
    return textwrap.fill(f"KIND is {kinds}.", 96, break_on_hyphens=False)


plot.help = inspect.cleandoc(plot.help or "").format(kinds=_kinds_in_words())


def _print_counts(counted: "CountedPlot") -> None:
    columns = counted.table.to_pydict()
    cells = [
        [format_value(value, grouped=False) for value in values] for values in columns.values()
    ]
    numbers = [
        name for name, values in columns.items() if not any(isinstance(v, str) for v in values)
    ]
    print_listing(list(map(printable, columns)), list(zip(*cells, strict=True)), right=numbers)
    # The figures that are no part of the table, such as an area under a curve.
    for name, value in counted.aggregates.to_json().items():
        if isinstance(value, float):
            say(f"{name.replace('_', ' ')}: {format_value(value, grouped=False)}")
