"""How a report is made again: its command, and the spec's text where flags cannot say it all."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fastmapdb.base import comma_lists
from fastmapdb.base.databases import is_path
from fastmapdb.export.command import command_of, command_with_flags
from fastmapdb.export.report.contents import ODD_ROWS
from fastmapdb.export.report.withholding import Withholding, looks_secret
from fastmapdb.spec import Attribute, Spec, View, replace
from fastmapdb.spec.layouts import AUTO
from fastmapdb.spec.sections import GroupsSpec

SPEC_FILE, _OUTPUT = "report.toml", "report.html"


@dataclass(frozen=True)
class Recipe:
    """A `command`, with a `remark` on it, and any text of the `SPEC_FILE` that it reads."""

    command: str = ""
    remark: str = ""
    toml: str = ""


def recipe_for(
    spec: Spec, detected: Mapping[str, Attribute], withholding: Withholding, top: int = ODD_ROWS
) -> Recipe:
    """The recipe for the report on `spec`. `detected` is as for `command_with_flags`."""
    if not (url := spec.source.url):
        return Recipe(remark="It was made in Python from a data frame, so no command repeats it.")
    flags = ["--top", str(top)] * (top != ODD_ROWS)
    allowed, withheld = withholding.allowed, withholding.withheld
    if any(map(looks_secret, allowed)) or not all(map(looks_secret, withheld)):
        flags += ["--keep", comma_lists.join(allowed, ",")]
    spec, place = replace(spec, plot=None), ""
    if is_path(url):
        spec = replace(spec, source=replace(spec.source, url=_without_folders(url)))
        place = "Run it in the folder that holds the data."
    with_file = command_of(["report", "--spec", SPEC_FILE, *flags, "-o", _OUTPUT])
    if with_file is None:
        return Recipe(remark="A shell would misread the columns' names, so no command is given.")
    if withholding.is_named_by(spec):
        remark = "The choices name withheld columns, so ask this page's sender for the spec."
        return Recipe(with_file, remark)
    # The report always has groups and scores, and its reader can change the view.
    groups = None if spec.groups == GroupsSpec() else spec.groups
    view = View(colour=spec.view.colour)
    plain = replace(spec, groups=groups, scores=False, device="auto", view=view)
    if not (plain.predict or plain.pivots != Spec().pivots):
        command = command_with_flags(
            plain,
            detected,
            _OUTPUT,
            verb="report",
            defaults=Spec(layout=AUTO),
            more=flags,
            absolute=False,
        )
        if command is not None:
            return Recipe(command, place)
    remark = f"First save the choices below as {SPEC_FILE}. {place}".strip()
    return Recipe(with_file, remark, spec.to_toml())


def _without_folders(path: str) -> str:
    """A file's name, or a pattern from the folder above its first wildcard.

    A report is passed on, and the sender's folders are of no use to its reader.
    """
    parts = Path(path).absolute().parts
    wild = [place for place, part in enumerate(parts) if set(part) & set("*?[")]
    first = max(wild[0] - 1, 1) if wild and not Path(path).exists() else -1
    name = Path(*parts[first:]).as_posix()
    return f"./{name}" if name == "demo" or name.startswith(("-", "~")) else name
