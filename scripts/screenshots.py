"""Remake the screenshots in docs/images, from the demo. It needs a display:

xvfb-run -s '-screen 0 1920x1080x24' .venv/bin/python scripts/screenshots.py --census adult.csv

The README's picture is remade only with --census. That file is the training part of the UCI Machine
Learning Repository's Adult table (Becker and Kohavi, CC BY 4.0), with a header.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from fastmapdb.spec import Filter
from viewer import theme
from viewer.app import MainWindow
from viewer.display import application
from viewer.state.session import Session
from viewer.steps.picture import PicturePage

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
IN_THE_MANUAL = {"attributes-light", "distance-light", "census-dark", "groups-light"}
IN_THE_MANUAL |= {"selection-light", "outliers-light", "suggest-light", "views-light"}


def settle(session: Session) -> None:
    """Wait until nothing has been busy for long enough to be drawn."""
    since = time.monotonic()
    while time.monotonic() - since < 1:
        QApplication.processEvents()
        time.sleep(0.01)
        if any(task.busy for task in session.tasks):
            since = time.monotonic()


def scenes(window: MainWindow, census_file: Path | None) -> Iterator[str]:
    """Set the window up for each screenshot in turn, and yield its name."""
    session = window.session
    session.connect_to("demo")
    settle(session)
    session.edit(filters=(Filter("age", ">=", 18),))
    for index, page in enumerate(window.wizard.pages):
        window.wizard.go_to(index)
        yield page.title.lower()
    yield from investigation(session, window.wizard.pages[-1])
    yield from views(window)
    if census_file is not None:
        yield from census(window, census_file)


def census(window: MainWindow, path: Path) -> Iterator[str]:
    """A real table as the app first shows it, then coloured by its groups and seen from nearer."""
    page = window.wizard.pages[-1]
    window.tabs.setCurrentWidget(window.wizard)
    window.session.connect_to(path)
    settle(window.session)
    window.wizard.go_to(len(window.wizard.pages) - 1)
    settle(window.session)
    page.picture.panel.show_page("Groups")
    groups = page.side_pages["Groups"]
    groups.coloured.click()
    settle(window.session)
    # Face the plane of the three largest groups, so that none hides another.
    points, labels = window.session.result.value.coordinates, groups.editing.shown.groups.labels
    first, second, third = (np.median(points[labels == label], axis=0) for label in range(3))
    normal = np.cross(second - first, third - first)
    x, y, z = normal * np.sign(normal[1])
    yaw, pitch = np.degrees([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))]).tolist()
    scene = page.picture.scene
    scene.set_camera(replace(scene.camera, yaw=yaw, pitch=pitch, zoom=1.7))
    yield "census"


def views(window: MainWindow) -> Iterator[str]:
    """The best view of the penguins, in the Plots tab."""
    window.session.choose_relation("penguins")
    window.tabs.setCurrentWidget(window.plots)
    settle(window.session)
    assert window.plots.page is not None
    ranking = window.plots.page.ranking
    ranking.find_views.click()
    settle(window.session)
    ranking.list.setCurrentRow(0)
    yield "views"


def investigation(session: Session, page: PicturePage) -> Iterator[str]:
    """The steps of docs/tour.md."""
    panel = page.picture.panel
    session.edit(filters=())
    settle(session)
    result = session.result.value
    assert result is not None
    panel.show_page("Groups")
    settle(session)
    page.side_pages["Groups"].list.setCurrentRow(1)
    yield "groups"
    # What a lasso around the island of misspelt names takes.
    ring = pc.match_substring_regex(result.rows.table["name"], "^A.{7,9} W.{6,8}$")
    session.selection.choose(np.asarray(ring))
    panel.show_page("Selection")
    yield "selection"
    session.selection.clear()
    panel.show_page("Outliers")
    settle(session)
    entries = page.side_pages["Outliers"].list
    entries.setCurrentItem(entries.topLevelItem(0))
    entries.itemClicked.emit(entries.currentItem(), 0)
    yield "outliers"
    session.selection.clear()
    if page.picture.pointer is not None:
        page.picture.pointer.clear()
    panel.show_page("Suggest")
    settle(session)
    page.side_pages["Suggest"].search.click()
    yield "suggest"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="FOLDER", help="every scene, in both themes")
    parser.add_argument("--census", type=Path, metavar="FILE", help="the table for the README")
    arguments = parser.parse_args()
    folder = arguments.all
    application(needs_opengl=True)
    (folder or IMAGES).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as settings:
        # The maker's own recent sources and unsaved work stay out of the pictures.
        for form in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
            QSettings.setPath(form, QSettings.Scope.UserScope, settings)
        window = MainWindow(Session())
        window.resize(1280, 720)
        window.show()
        try:
            for scene in scenes(window, arguments.census):
                for look in ("light", "dark"):
                    if folder or f"{scene}-{look}" in IN_THE_MANUAL:
                        theme.apply(look)
                        settle(window.session)
                        window.grab().save(str((folder or IMAGES) / f"{scene}-{look}.png"))
        finally:
            window.session.close()


if __name__ == "__main__":
    main()
