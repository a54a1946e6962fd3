"""`fastmapdb gui`, and `fastmapdb` with no command."""

from pathlib import Path

import click

from fastmapdb.base.errors import FastMapDBError
from fastmapdb.base.shadowing import refuse_shadows
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.options import SOURCE_HELP, RelationChoice, relation_options
from fastmapdb.cli.outputs import Outputs
from fastmapdb.cli.project import project_and_write
from fastmapdb.cli.streams import say


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
def gui(choice: RelationChoice) -> None:
    """Open the app: at its first step, on SOURCE, or at the picture of a spec."""
    refuse_shadows("viewer")
    import viewer

    if choice == RelationChoice():
        viewer.run_app()
        return
    # Save goes back to the spec's file only if no flag has changed what it says.
    unchanged = choice.spec_path and choice == RelationChoice(spec_path=choice.spec_path)
    spec = choice.spec()
    path = Path(choice.spec_path) if choice.spec_path and unchanged else None
    viewer.run_app(spec, path, to_picture=choice.spec_path is not None)


def open_app_or_export_demo() -> None:
    refuse_shadows("viewer")
    import viewer

    if viewer.has_display():
        try:
            viewer.run_app()
        except FastMapDBError as error:
            say(f"{error} The demo goes to files instead.")
        else:
            return
    else:
        say("There is no display, so the demo goes to files.")
    choice = RelationChoice("demo")
    files = tuple(str(Path(f"fastmapdb-demo.{ending}").absolute()) for ending in ("png", "csv"))
    project_and_write(choice, choice.spec(), Outputs(files))
    say("For a table of your own: fastmapdb project FILE --class COLUMN -o picture.png")
