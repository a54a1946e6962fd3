"""The `fastmapdb` group, which gathers the commands."""

import click

from fastmapdb.base.version import __version__
from fastmapdb.cli.describe import describe
from fastmapdb.cli.groups import groups
from fastmapdb.cli.gui import gui, open_app_or_export_demo
from fastmapdb.cli.help import OrderedGroup
from fastmapdb.cli.links import links
from fastmapdb.cli.outliers import outliers
from fastmapdb.cli.plot import plot
from fastmapdb.cli.project import project
from fastmapdb.cli.rank import rank
from fastmapdb.cli.report import report
from fastmapdb.cli.suggest import suggest
from fastmapdb.cli.tables import tables


@click.group(
    cls=OrderedGroup,
    commands=[gui, report, groups, outliers, project, plot, describe, tables, links, suggest, rank],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def fastmapdb(context: click.Context) -> None:
    """See the rows of any table as points in 3D, near where the rows are alike.

    With no command, it opens the app. Where there is no display, it writes the demo to
    fastmapdb-demo.png and fastmapdb-demo.csv in the current folder.

    Results go to standard output; progress, warnings and the summary go to standard error. The
    exit status is 0, 1 for a problem with the data or the connection, 2 for a wrong call, or 130
    after Ctrl-C.

    \b
    Examples:
      fastmapdb report customers.csv -o report.html
      fastmapdb groups shop.sqlite --table Customer --with Invoice
      fastmapdb project customers.csv --class status --show
    """
    if context.invoked_subcommand is None:
        open_app_or_export_demo()
