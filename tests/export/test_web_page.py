"""The web page, opened as a file in headless Chromium."""

import io
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import fastmapdb
from fastmapdb.api.result import projection_of
from fastmapdb.attributes.legend import COLOURS, SCALE_COLOURS, rgb
from fastmapdb.export import web_page as pages
from fastmapdb.export.files import export
from fastmapdb.spec import Spec
from tests.export.test_group_names import NAMES, three_groups

TEXTS = ["<b>x</b>", "</script><!--", "%{x}", "$5 and $6", "a &amp; b <extra>é</extra>"]
FLAGS = [
    *("--disable-quic", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
]


@pytest.fixture(scope="module")
def browser():
    browsers = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    program = next(browsers, None)
    assert program, "These tests need Chromium; scripts/setup test installs it."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path):
    """The page, which must ask for nothing and raise nothing."""
    page, seen = browser.new_page(viewport={"width": 1100, "height": 700}, offline=True), []
    page.set_default_timeout(90_000)
    page.on("request", lambda request: seen.append(request.url))
    page.on("pageerror", lambda error: seen.append(str(error)))
    page.on("console", lambda line: line.type == "error" and seen.append(line.text))
    page.goto(path.as_uri())
    page.wait_for_selector("#map canvas")
    yield page
    page.screenshot(path=path.with_suffix(".png"))
    page.close()
    assert seen == [path.as_uri()]


def spots(page, *colours):
    """For each colour, the places (x, y) in the window where the 3D view shows it."""
    box = page.locator("#map").bounding_box()
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB"))
    near = (np.abs(pixels - colour * 255).max(axis=2) < 12 for colour in rgb(colours))
    return [np.argwhere(mask)[:, ::-1] + (box["x"], box["y"]) for mask in near]


@pytest.mark.slow
def test_the_command_writes_a_page_that_draws_turns_and_hides_a_class(browser, tmp_path):
    path = tmp_path / "map.html"
    command = ["project", "demo", "--table", "penguins", "--class", "species", "-o", path]
    subprocess.run([sys.executable, "-m", "fastmapdb", *command], check=True)
    with opened(browser, path) as page:
        assert page.title() == "penguins" and "stress 0." in page.inner_text("header")
        keys = page.locator("aside button").all_text_contents()
        assert keys == ["●Adelie152", "▲Gentoo124", "■Chinstrap68"]
        before = spots(page, *COLOURS[:3])
        assert min(map(len, before)) > 200
        page.mouse.move(60, 300)
        page.mouse.down()
        page.mouse.move(260, 300, steps=3)
        page.mouse.up()
        page.click("text=Gentoo")
        after = spots(page, *COLOURS[:3])
        assert len(after[1]) == 0 < len(after[2])
        assert np.abs(after[2].mean(axis=0) - before[2].mean(axis=0)).max() > 10
        page.click("text=Gentoo")
        assert len(spots(page, COLOURS[1])[0]) > 200


def test_users_text_stays_text_in_title_legend_and_hover(browser, tmp_path):
    name, places = " ".join(TEXTS[:4]), {"a": [0, 9, 0, 4, 9], "b": [0, 0, 9, 4, 9]}
    table = pa.table({**places, name: TEXTS})
    attributes = {"a": {"kind": "numeric"}, "b": {"kind": "numeric"}}
    spec = Spec.from_dict({"attributes": attributes, "class": name})
    projection = replace(projection_of(fastmapdb.project(table, spec=spec)), name=name)
    export(projection, path := tmp_path / "text.html", caption=name)
    with opened(browser, path) as page:
        assert [page.title(), *map(page.text_content, ("h1", "h2", "footer p"))] == [name] * 4
        assert page.locator("aside button span").all_text_contents() == sorted(TEXTS)
        for words, spot in zip(sorted(TEXTS), spots(page, *COLOURS[:5]), strict=True):
            row = TEXTS.index(words)
            page.mouse.move(*spot.mean(axis=0), steps=2)
            page.wait_for_selector(f".hovertext:has-text('Row {row + 1}')", timeout=20_000)
            lines = page.locator(".hovertext tspan.line").all_text_contents()
            values = [f"{column}: {cells[row]}" for column, cells in places.items()]
            assert lines == [f"Row {row + 1}", *values, f"{name}: {words}"]


def test_a_scale_is_drawn_and_a_sample_says_so(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "MOST_POINTS", 800)
    a, b = np.random.default_rng(0).random((2, 3000))
    table = pa.table({"a": a, "b": b, "c": np.where(np.arange(3000) < 4, np.nan, a), "secret": a})
    result = fastmapdb.project(table, spec=Spec(class_="c"))
    [warning] = export(projection_of(result), path := tmp_path / "scale.html", keep=["a"])
    assert "800 of the 3,000" in warning and "secret:" not in path.read_text("utf-8")
    with opened(browser, path) as page:
        assert warning in page.inner_text("footer")
        assert page.locator("aside button small").all_text_contents() == ["796 of 2,996", "4"]
        assert min(map(len, spots(page, SCALE_COLOURS[0], SCALE_COLOURS[-1]))) > 10


def test_a_sample_keeps_rare_classes_and_the_shares_of_common_ones():
    codes = np.random.default_rng(0).permutation(
        np.repeat([0, 1, 2, 3], [300_000, 100_000, 900, 3])
    )
    chosen = pages.sample_of(codes, 0)
    counts = np.bincount(codes[chosen])
    assert len(np.unique(chosen)) == pages.MOST_POINTS
    assert counts[2] >= 500 and counts[3] == 3 and counts[0] / counts[1] == pytest.approx(3, 0.05)


def test_the_page_holds_no_address_and_no_password(tmp_path):
    result = fastmapdb.project(pa.table({"a": [1.5, 2.5, 4.0]}))
    source = {"url": "postgresql://ann:hunter2@db.invalid/sales"}
    object.__setattr__(result, "spec", Spec.from_dict({"source": source}))
    export(projection_of(result), path := tmp_path / "map.html")
    assert not any(secret in path.read_text("utf-8") for secret in ("hunter2", "db.invalid"))


def test_a_wide_table_hovers_its_attributes_first(tmp_path):
    table = pa.table({f"column{at}": [1.5, 2.5, at] for at in range(30)})
    result = fastmapdb.project(table, spec=Spec.from_dict({"attributes": {"column29": {}}}))
    export(projection_of(result), path := tmp_path / "map.html")
    page = path.read_text("utf-8")
    assert "column29: " in page and "column28: " not in page and "20 of the 30 columns" in page


@pytest.mark.slow
def test_the_compass_turns_with_the_view_and_far_rows_can_be_reached(browser, tmp_path):
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    x[0] = 500
    spec = Spec.from_dict({"attributes": {"<b>x</b>": {"scale": 1}, "y": {"scale": 1}}})
    result = fastmapdb.project(pa.table({"<b>x</b>": x, "y": y}), spec=spec)
    export(projection_of(result), path := tmp_path / "map.html")
    compass = "document.getElementById('compass').toDataURL()"
    span = "(y => Math.max(...y) - Math.min(...y))(document.getElementById('map').data[0].y)"
    with opened(browser, path) as page:
        assert set(page.locator("aside li span").all_text_contents()) == {"<b>x</b>", "y"}
        before = page.evaluate(compass)
        page.mouse.move(60, 300)
        page.mouse.down()
        page.mouse.move(260, 300, steps=3)
        page.mouse.up()
        assert page.evaluate(compass) != before
        page.check("#far")
        assert page.evaluate(span) > 500
        page.uncheck("#far")
        assert page.evaluate(span) < 10


def test_names_follow_their_groups_as_the_view_turns(browser, tmp_path):
    export(three_groups(view={"colour": "fastmap_group"}), path := tmp_path / "map.html")

    def anchors(page):
        """Where each name's line starts, having checked that this is among its group's points."""
        corner = page.locator("#names").bounding_box()
        lines = page.get_attribute("#names path", "d").split("M")[1:]
        starts = np.array([line.split()[:2] for line in lines], float)
        starts += corner["x"], corner["y"]
        for start, spot in zip(starts, spots(page, *COLOURS[:3]), strict=True):
            assert np.linalg.norm(start - spot.mean(axis=0)) < 15
        return starts

    with opened(browser, path) as page:
        assert page.locator("#names span").all_text_contents() == NAMES
        before = anchors(page)
        page.mouse.move(60, 300)
        page.mouse.down()
        page.mouse.move(200, 330, steps=2)
        page.mouse.up()
        page.wait_for_timeout(500)  # The view coasts.
        assert np.abs(anchors(page) - before).max() > 50
        page.locator("aside button").first.click()
        assert page.locator("#names span:visible").all_text_contents() == NAMES[1:]
