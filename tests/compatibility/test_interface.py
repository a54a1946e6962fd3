"""The public names, signatures, attributes and flags are those that interface.txt lists.

After a deliberate change, run `python -m tests.compatibility.test_interface` and read the diff:
a line that goes or changes breaks somebody's script.
"""

import dataclasses
import inspect
from pathlib import Path

import click

import fastmapdb
from fastmapdb.attributes.fitted import Fitted
from fastmapdb.cli import commands

PINNED = Path(__file__).with_name("interface.txt")
RELEASED_AS = {Fitted: "Fitted"}  # Classes whose released name is now an alias.


def signature(function):
    """The parameters' names, kinds and defaults."""
    words, starred = [], False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            words.append("*")
        starred |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        bare = parameter.replace(annotation=parameter.empty)
        words.append(
            f"{parameter.name}=<function>" if inspect.isfunction(parameter.default) else str(bare)
        )
    return f"({', '.join(word for word in words if word != 'self')})"


def members(kind):
    """A line for each public attribute and method of a class."""
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    owner = RELEASED_AS.get(kind, kind.__name__)
    for name in sorted({*dir(kind), *fields}):
        if not name.startswith("_"):
            member = None if name in fields else getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{owner}.{name}{signature(member) if is_method else ''}"


def returned():
    """One of each object that the library hands out, but for those that `__all__` names."""
    penguins = {"source": "demo", "table": "penguins"}
    result = fastmapdb.project(**penguins, spec={"class": "species", "sample": 60})
    outliers, pair = result.outliers(1), result.parts(0, 1)
    yield from (result.rows, result.model.attributes[0])
    yield from (outliers, outliers[0], outliers[0].reasons[0], pair, pair.parts[0])
    yield from (result.neighbours(0), result.explain([0, 1, 2])[0], result.compare(result))
    yield from (result.separation(), result.suggest())
    yield fastmapdb.rank(**penguins, class_="species").views[0]


def library():
    for name in sorted(fastmapdb.__all__):
        public = getattr(fastmapdb, name)
        if inspect.isfunction(public):
            yield f"{name}{signature(public)}"
        elif issubclass(public, Exception):
            yield f"{name}({', '.join(base.__name__ for base in public.__bases__)})"
        else:
            yield f"{name}{signature(public)}" if public is fastmapdb.FastMap else name
            yield from members(public)
    for public in returned():
        yield from members(type(public))


def command_line(command, words):
    yield words
    for parameter in sorted(command.params, key=lambda parameter: parameter.opts):
        spellings = [*parameter.opts, *parameter.secondary_opts]
        names = (
            parameter.name.upper() if isinstance(parameter, click.Argument) else "/".join(spellings)
        )
        values = "" if getattr(parameter, "is_flag", True) else " VALUE" * parameter.nargs
        if isinstance(parameter.type, click.Choice):
            values = f" {'|'.join(parameter.type.choices)}"
        yield f"{words} {names}{values}{'...' if parameter.multiple else ''}"
    for name, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from command_line(subcommand, f"{words} {name}")


def interface():
    return [*library(), *command_line(commands.fastmapdb, "fastmapdb")]


def test_the_interface_is_the_pinned_one():
    assert interface() == PINNED.read_text("utf-8").splitlines(), __doc__


def test_the_package_lists_only_its_public_names():
    assert set(dir(fastmapdb)) == {*fastmapdb.__all__, "__version__"}


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", "utf-8")
