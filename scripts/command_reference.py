"""Write docs/command.md from the command's own help. Run it after changing a flag."""

import inspect
import re
from collections import Counter
from pathlib import Path

import click

from fastmapdb.cli.commands import fastmapdb
from fastmapdb.cli.help import option_sections
from fastmapdb.cli.options import SOURCE_HELP, relation_options

PAGE = Path(__file__).resolve().parents[1] / "docs" / "command.md"


def options(context: click.Context) -> dict[str, str]:
    """A line of a list for each of the command's options, with the option's flag."""
    return {
        f"- `{record[0]}`: {' '.join(record[1].split())}": option.opts[0]
        for options in option_sections(context.command).values()
        for option in options
        if (record := option.get_help_record(context))
    }


def section(context: click.Context, of_rows: dict[str, str], common: list[str]) -> list[str]:
    """A command's paragraphs. Options that are explained above are only named."""
    command, lines = context.command, options(context)
    text = re.split("\b\nExamples?:\n", inspect.cleandoc(command.help or ""))[0]
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    also = [f"`{flag}`" for line, flag in lines.items() if line in common]
    if of_rows.keys() <= lines.keys():
        also.insert(0, "[Choosing rows](#choosing-rows)")
        lines = {line: flag for line, flag in lines.items() if line not in of_rows}
    listed = [line for line in lines if line not in common]
    if also:
        listed.insert(0, f"- {', '.join(also)}")
    return [f"## `{context.command_path}`", f"    {usage}", text.strip(), "\n".join(listed)]


def page() -> str:
    top = click.Context(fastmapdb, info_name="fastmapdb")
    contexts = [click.Context(command, top, name) for name, command in fastmapdb.commands.items()]
    of_rows = options(click.Context(click.command()(relation_options(lambda choice: None))))
    uses = Counter(line for context in contexts for line in options(context))
    common = [line for line, count in uses.items() if count > 1 and line not in of_rows]
    parts = ["# The command", "<!-- Written by scripts/command_reference.py. -->"]
    parts += section(top, of_rows, common)
    parts += ["## Choosing rows", SOURCE_HELP, "\n".join(of_rows)]
    parts += ["## Common options", "\n".join(common)]
    for context in contexts:
        parts += section(context, of_rows, common)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
