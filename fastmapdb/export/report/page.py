"""Writing a report: its headlines, the live picture and the sections, in one file."""

import datetime
import os
from dataclasses import replace
from importlib.resources import files
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.analysis.outliers.scoring import scores_of
from fastmapdb.attributes.legend import Classes, classes_of
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.databases import is_path
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.base.version import __version__
from fastmapdb.export.colouring import legend_of
from fastmapdb.export.composing import picture_of
from fastmapdb.export.credit import credit_of
from fastmapdb.export.picture import ExportedPicture
from fastmapdb.export.report import findings, method
from fastmapdb.export.report.contents import Report
from fastmapdb.export.report.markup import Html, tag
from fastmapdb.export.report.recipe import Recipe
from fastmapdb.export.web import page
from fastmapdb.export.web.cards import cards_of
from fastmapdb.export.web.scene import Scene, sample_warnings, scene_of, shown_rows
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.marks import MARK

_TITLES = {GROUP: "Group", MARK: "Mark"}
_SHOWN_MEMBERS = 500  # Of a clump of outliers, in a picture that shows a sample.


def save_report(
    report: Report, recipe: Recipe, path: str | os.PathLike[str], progress: Progress, note: str = ""
) -> list[str]:
    """Write `path` whole or not at all, and return warnings. A `note` goes under the title."""
    result = report.shown
    picture = picture_of(result, "", progress)
    scene, warnings = _scene(report, picture, progress)
    legend = (
        picture.classes
        if picture.legend == GROUP and isinstance(picture.classes, Classes)
        else None
    )
    is_remote = "://" in (result.spec.source.url or "")
    sections = {
        "groups": ("Groups", findings.groups_section(report, legend)),
        "odd": ("Outliers", findings.odd_rows_section(report)),
        "trust": ("How far to trust the picture", method.trust_section(report, progress)),
        "columns": ("What was compared, left out or guessed", method.columns_section(report)),
        "repeat": ("To repeat it", method.recipe_section(recipe, is_remote)),
    }
    headlines = {
        "groups": findings.groups_in_short(report),
        "odd": findings.odd_rows_in_short(report),
        "trust": method.trust_in_short(result),
    }
    links = (
        tag("a", tag("b", headline), words, href=f"#{key}")
        for key, (headline, words) in headlines.items()
    )
    title = _title(result)
    colophon = f"Made with FastMapDB {__version__} on {datetime.date.today().isoformat()}."
    body = tag(
        "main",
        tag("header", tag("h1", title), tag("p", f"{_subtitle(report)} {note}".strip())),
        tag("nav", *links),
        Html(page.MAP),
        *(
            tag("section", tag("h2", title), *parts, id=key)
            for key, (title, parts) in sections.items()
        ),
        tag("footer", f"{colophon} {credit_of(result.spec)}".strip()),
    )
    script, style = (
        files(__package__).joinpath(f"report.{e}").read_text("utf-8") for e in ("js", "css")
    )
    with atomic_write(path) as stream:
        stream.write(page.document(f"Report on {title}", body, scene, script, style))
    return warnings


def _title(result: Projection) -> str:
    """The table's name, after its file's if that is another, since "Sheet1" says little."""
    url = result.spec.source.url or ""
    file = PurePath(url if is_path(url) else "")
    return (
        result.name
        if not file.name or file.name.startswith(result.name)
        else f"{file.name}: {result.name}"
    )


def _subtitle(report: Report) -> str:
    result = report.shown
    rows = counted(report.ranking.rows, "row")
    if result.is_sample and report.ranking.result is result:
        rows = f"A random sample of {len(result.rows):,} of {counted(result.rows_total, 'row')}"
    conditions = [
        "a withheld condition holds" if report.withholding.is_named_in(words) else words
        for words in map(str, result.spec.filters)
    ]
    where = f" where {' and '.join(conditions)}" if conditions else ""
    return (
        f"{rows}{where}, compared by {counted(len(result.model.attributes), 'column')}. "
        "In the picture each point is a row, and like rows lie near each other."
    )


def _scene(report: Report, picture: ExportedPicture, progress: Progress) -> tuple[Scene, list[str]]:
    """The picture, with the rows that the report's links select; and its warnings."""
    ranking, withholding = report.ranking, report.withholding
    result, scores = with_added_columns(report.shown, progress), scores_of(report.shown, progress)
    picture = replace(
        picture,
        legend=_TITLES.get(picture.legend or "", picture.legend),
        directions=tuple(one for one in picture.directions if one.name not in withholding.withheld),
        ringed=scores > ranking.cutoff if result.spec.view.outlier_rings else None,
    )
    clumps = [clump.places for clump in ranking.clumps] if ranking.result is report.shown else []
    needed = [int(place) for members in clumps for place in members[:_SHOWN_MEMBERS]]
    places = shown_rows(picture, page.MOST_POINTS, needed)
    warnings = sample_warnings(picture, places, "map")
    added = [GROUP] * bool(report.groups) + [MARK] * (MARK in result.model.added_names)
    # A source's column that is named like an added one has made way for it.
    allowed = [name for name in withholding.allowed if name not in result.model.added_names]
    cards = cards_of(result, [*added, *allowed], result.spec.colour)
    kinds = {attribute.name: attribute.kind for attribute in result.model.attributes}
    colourable = [
        name
        for name in cards.columns
        if name in (*added, result.spec.class_) or kinds.get(name, "string") != "string"
    ]
    legends = {_TITLES.get(name, name): legend_of(result, name) for name in colourable}
    legends.pop(picture.legend or "", None)
    legends["Outlier score"] = classes_of(pa.chunked_array([np.round(scores, 3)]))
    notes = [*warnings]
    if len(result.rows) < ranking.rows:
        notes.append(f"The picture is of a random sample of {counted(len(result.rows), 'row')}.")
    scene = scene_of(picture, places, cards, notes, legends)
    for column in scene["cards"]["columns"]:
        column["name"] = _TITLES.get(column["name"], column["name"])
    scene["groups"] = report.labels[places].astype("<i2").tobytes()
    scene["odd"] = [np.intersect1d(members, places).tolist() for members in clumps]
    return scene, warnings
