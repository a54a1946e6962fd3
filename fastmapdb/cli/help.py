"""Help that lists the common options and commands first."""

import click

from fastmapdb.cli.overrides import OVERRIDE_FLAGS

# These lead, in this order. A command's other options follow in the order of its declaration.
_COMMON = (
    *("--table", "--output", "--show", "--x", "--y", "--by", "--class", "--columns", "--layout"),
    *("--groups", "--count", "--top", "--withhold", "--spec", "--save-spec", "--json"),
)
_CHOOSING_ROWS = ("--where", "--with", "--per", "--query", "--sample")


def option_sections(command: click.Command) -> dict[str, list[click.Option]]:
    """A command's options under their headings."""
    rest = [option for option in command.params if isinstance(option, click.Option)]

    def taken(flags: tuple[str, ...]) -> list[click.Option]:
        named = (option for flag in flags for option in rest if flag in option.opts)
        options = list(dict.fromkeys(named))  # An option may have two of the flags.
        rest[:] = [option for option in rest if option not in options]
        return options

    common, rows, reading = taken(_COMMON), taken(_CHOOSING_ROWS), taken(OVERRIDE_FLAGS)
    return {
        "Options": common,
        "Choosing rows": rows,
        "More options": rest,
        "Correcting how a source is read": reading,
    }


class SectionedCommand(click.Command):
    """A command whose help has its options in sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = option_sections(self)
        sections["Options"] += filter(None, [self.get_help_option(ctx)])
        for heading, options in sections.items():
            if records := [record for one in options if (record := one.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)


class OrderedGroup(click.Group):
    """A group whose help lists its commands as they were given, each with its whole first line."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        lines = [(name, one.get_short_help_str(limit=200)) for name, one in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(lines)
