"""One headless Chromium for every test of the live map, and ways to look at a map and use it."""

import io
import json
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

from fastmapdb.attributes.legend import rgb

FLAGS = [
    *("--disable-quic", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--disable-gpu"),
]
NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    browsers = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    program = next(browsers, None)
    assert program, "These tests need Chromium; scripts/setup test installs it."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, **settings):
    """The page, which must ask for nothing and raise nothing."""
    page = browser.new_page(viewport={"width": 1100, "height": 700}, offline=True, **settings)
    seen = []
    page.set_default_timeout(60_000)
    page.on("request", lambda sent: sent.url.startswith("blob:") or seen.append(sent.url))
    page.on("pageerror", lambda error: seen.append(str(error)))
    page.on("console", lambda line: line.type == "error" and seen.append(line.text))
    page.goto(path.as_uri())
    yield page
    page.screenshot(path=path.with_suffix(".png"))
    page.close()
    assert seen == [path.as_uri()]


def spots(page, *colours, within=".fm-stage"):
    """For each colour, the places (x, y) in the window where the map shows it."""
    page.evaluate(NEXT_FRAME)
    box = page.locator(within).bounding_box()
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB"))
    near = (np.abs(pixels - colour * 255).max(axis=2) < 12 for colour in rgb(colours))
    return [np.argwhere(mask)[:, ::-1] + (box["x"], box["y"]) for mask in near]


def drag(page, first, *corners):
    page.mouse.move(*map(float, first))
    page.mouse.down()
    for corner in corners:
        page.mouse.move(*map(float, corner))
    page.mouse.up()
    page.evaluate(NEXT_FRAME)


def card_at(page, place):
    """The title and the fields of the card that the pointer brings up."""
    page.mouse.move(*map(float, place))
    title = page.wait_for_selector(".fm-card b").text_content()
    names, values = (page.locator(f".fm-card {tag}").all_text_contents() for tag in ("dt", "dd"))
    return title, dict(zip(names, values, strict=True))


def scene_in(path):
    """What a page's map is drawn from."""
    text = re.search('type="application/json">(.*?)</script>', path.read_text("utf-8"), re.S)
    return json.loads(text[1])
