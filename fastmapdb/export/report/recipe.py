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
    flags = ["--top", str(top)] * (top != ODD_ROWS)
    allowed, withheld = withholding.allowed, withholding.withheld
    if any(map(looks_secret, allowed)) or not all(map(looks_secret, withheld)):
        flags += ["--keep", comma_lists.join(allowed, ",")]
    spec = replace(spec, plot=None)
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
    if not (plain.predict or plain.marks or plain.pivots != Spec().pivots):
        command = command_with_flags(
            plain, detected, _OUTPUT, verb="report", defaults=Spec(layout=AUTO), more=flags
        )
        if command is not None:
            return Recipe(command)
    if is_path(url := spec.source.url or ""):
        spec = replace(spec, source=replace(spec.source, url=str(Path(url).absolute())))
    return Recipe(with_file, f"First save the choices below as {SPEC_FILE}.", spec.to_toml())
