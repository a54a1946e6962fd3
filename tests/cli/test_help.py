"""Help leads with what most people need."""

import re

import click
import pytest

from fastmapdb.cli.commands import fastmapdb


@pytest.mark.parametrize("name", ["project", "groups", "outliers", "report", "plot"])
def test_common_options_come_first_and_none_is_lost(name):
    command = fastmapdb.commands[name]
    text = command.get_help(click.Context(command)).partition("Options:")[2]
    listed = re.findall(r"^  (?:-\w, )?(-[\w-]+)", text, re.M)
    assert listed[:2] == ["--table", "--output"]
    assert listed.index("--class" if name != "plot" else "--x") < listed.index("--encoding")
    options = [option for option in command.params if isinstance(option, click.Option)]
    assert len(listed) == len(options) + 1  # And --help.


def test_the_commands_are_listed_with_whole_sentences():
    commands = fastmapdb.get_help(click.Context(fastmapdb)).partition("Commands:")[2]
    assert re.findall(r"^  (\w+)", commands, re.M)[:2] == ["gui", "report"]
    assert "..." not in commands
