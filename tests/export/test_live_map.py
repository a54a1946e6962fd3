"""The live map in headless Chromium: in the web page, the report and the notebook widget."""

import json
import subprocess
import sys
from base64 import b64encode
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from ipywidgets.widgets.widget import _remove_buffers

import fastmapdb
from fastmapdb.api.result import projection_of, result_of
from fastmapdb.attributes.legend import COLOURS, SCALE_COLOURS
from fastmapdb.cli.process import run
from fastmapdb.export.files import export
from fastmapdb.export.web import page as pages
from fastmapdb.export.web import widget as widgets
from fastmapdb.spec import Spec
from tests.browser import browser, card_at, drag, opened, spots  # noqa: F401
from tests.export.test_group_names import NAMES, three_groups

# ruff: noqa: F811 (`browser` is a fixture)

TEXTS = ["<b>x</b>", "</script><!--", "%{x}", "$5 and $6", "a &amp; b <extra>é</extra>"]
KEYS = ".fm-legend button"
# A notebook's side of anywidget: it puts the binary buffers back, and passes messages on.
HOST = """async ([state, paths, buffers]) => {
  paths.forEach((path, at) => {
    const bytes = Uint8Array.from(atob("AAAA" + buffers[at]), (mark) => mark.charCodeAt(0));
    const holder = path.slice(0, -1).reduce((part, key) => part[key], state);
    holder[path.at(-1)] = new DataView(bytes.buffer, 3);
  });
  const listeners = {}, changes = {};
  window.hear = (event, message) => listeners[event]?.(message);
  window.change = (key, value) => ((state[key] = value), hear(`change:${key}`));
  const model = {
    get: (key) => state[key],
    set: (key, value) => change(key, (changes[key] = value)),
    save_changes: () => (window.sent = toKernel({ method: "update", state: changes })),
    send: (content) => (window.sent = toKernel({ method: "custom", content })),
    on: (event, listener) => (listeners[event] = listener),
    off: (event) => delete listeners[event],
  };
  document.head.appendChild(document.createElement("style")).textContent = state._css;
  const script = new Blob([state._esm], { type: "text/javascript" });
  const module = await import(URL.createObjectURL(script));
  window.remove = module.default.render({ model, el: document.body });
}"""

pytestmark = pytest.mark.slow


def show(page, widget):
    """Render `widget`, and return a function that delivers the kernel's messages so far."""
    outbox = []
    widget.comm.send = lambda data, **_: outbox.append(data)
    page.expose_function(
        "toKernel", lambda data: widget._handle_msg({"content": {"data": data}, "buffers": []})
    )
    state, paths, buffers = _remove_buffers(widget.get_state())
    assert len(json.dumps(state["_scene"])) < 20_000  # The points are not in the JSON.
    page.evaluate(HOST, [state, paths, [b64encode(buffer).decode() for buffer in buffers]])

    def deliver():
        page.evaluate("window.sent")
        while outbox:
            data = outbox.pop(0)
            if data["method"] == "custom":
                page.evaluate("card => hear('msg:custom', card)", data["content"])
            for change in data.get("state", {}).items():
                page.evaluate("([key, value]) => change(key, value)", list(change))

    return deliver


def box_around(pixels):
    (left, top), (right, bottom) = pixels.min(axis=0) - 12, pixels.max(axis=0) + 12
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


@pytest.fixture
def notebook(tmp_path):
    (tmp_path / "notebook.html").write_text('<!DOCTYPE html><link rel="icon" href="data:,">')
    return tmp_path / "notebook.html"


def test_the_command_writes_a_page_that_draws_turns_and_hides_a_class(browser, tmp_path):
    path = tmp_path / "map.html"
    command = ["project", "demo", "--table", "penguins", "--class", "species", "-o", path]
    subprocess.run([sys.executable, "-m", "fastmapdb", *command], check=True)
    with opened(browser, path) as page:
        assert page.title() == "penguins" and "stress 0." in page.inner_text("header")
        assert page.locator(KEYS).all_text_contents() == ["Adelie152", "Gentoo124", "Chinstrap68"]
        before = spots(page, *COLOURS[:3])
        assert min(map(len, before)) > 200
        drag(page, (60, 300), (260, 300))
        page.click(f"{KEYS}:has-text('Gentoo')")
        after = spots(page, *COLOURS[:3])
        assert len(after[1]) == 0 < len(after[2])
        assert np.abs(after[2].mean(axis=0) - before[2].mean(axis=0)).max() > 10
        page.click(f"{KEYS}:has-text('Gentoo')")
        page.press(".fm-stage", "Home")
        assert np.array_equal(spots(page, COLOURS[1])[0], before[1])
        page.press(".fm-stage", "-")
        assert np.ptp(spots(page, COLOURS[1])[0][:, 0]) < 0.9 * np.ptp(before[1][:, 0])


def test_users_text_stays_text_and_the_legend_has_the_points_shapes(browser, tmp_path):
    name, places = " ".join(TEXTS[:4]), {"a": [0, 9, 0, 4, 9], "b": [0, 0, 9, 4, 9]}
    attributes = {"a": {"kind": "numeric"}, "b": {"kind": "numeric"}}
    spec = Spec.from_dict({"attributes": attributes, "class": name, "view": {"point_size": 32}})
    result = fastmapdb.project(pa.table({**places, name: TEXTS}), spec=spec)
    export(replace(projection_of(result), name=name), path := tmp_path / "text.html", caption=name)

    def silhouette(pixels):
        """How the pixels are shared among the ninths of their box."""
        counts = np.histogram2d(*pixels.T, bins=3)[0]
        return counts.ravel() / counts.sum()

    with opened(browser, path) as page:
        texts = map(page.text_content, ("h1", ".fm-side b", "footer span"))
        assert [page.title(), *texts] == [name] * 4
        assert page.locator(f"{KEYS} span").all_text_contents() == sorted(TEXTS)
        points = spots(page, *COLOURS[:5])
        page.add_style_tag(content=".fm-legend svg { width: 52px; height: 52px }")
        keys = np.array([*map(silhouette, spots(page, *COLOURS[:5], within=".fm-legend"))])
        for place, (words, spot) in enumerate(zip(sorted(TEXTS), points, strict=True)):
            assert np.abs(keys - silhouette(spot)).sum(axis=1).argmin() == place
            row = TEXTS.index(words)
            fields = {column: str(cells[row]) for column, cells in places.items()} | {name: words}
            assert card_at(page, spot.mean(axis=0)) == (f"Row {row + 1}", fields)


def test_a_scale_a_sample_the_compass_and_far_rows(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "MOST_POINTS", 800)
    a, b = np.random.default_rng(0).random((2, 3000))
    c = np.where(np.arange(3000) < 4, np.nan, a)
    a[9] = 500
    table = pa.table({"<b>a</b>": a, "b": b, "c": c, "private": a})
    attributes = {"<b>a</b>": {"scale": 1}, "b": {"scale": 1}}
    result = fastmapdb.project(table, spec={"class": "c", "attributes": attributes})
    [warning] = export(projection_of(result), path := tmp_path / "scale.html", keep=["b"])
    assert "800 of the 3,000" in warning and "private" not in path.read_text("utf-8")
    compass = "document.querySelector('.fm-compass canvas').toDataURL()"
    with opened(browser, path) as page:
        assert warning in page.inner_text(".fm-notes")
        assert page.locator(f"{KEYS} small").all_text_contents() == ["796 of 2,996", "4"]
        low, middle, high = spots(page, *SCALE_COLOURS[::3])
        assert min(len(low), len(high)) > 10 and np.ptp(middle, axis=0).max() > 200
        assert set(page.locator(".fm-compass li span").all_text_contents()) == {"<b>a</b>", "b"}
        before = page.evaluate(compass)
        drag(page, (60, 300), (260, 300))
        assert page.evaluate(compass) != before
        page.check("text=Show far rows")
        assert len(spots(page, SCALE_COLOURS[3])[0]) < len(middle) / 5


def test_the_reports_names_select_their_rows_on_its_map(browser, tmp_path):
    random = np.random.default_rng(0)
    lines = [
        f"Client {n},${random.normal(3000 * (1 + n // 55), 50):.2f},{n // 55}" for n in range(90)
    ]
    lines = [f"{line}{random.integers(3)}" for line in lines] + ["</script>,$99000.50,5"]
    (tmp_path / "t.csv").write_text("\n".join(["name,<i>paid,age", *lines]))
    flags = ["--columns", "<i>paid,age", "--label", "name", "--layout", "fastmap", "--groups", "2"]
    path = tmp_path / "report.html"
    assert run(["report", str(tmp_path / "t.csv"), *flags, "-o", str(path)]) == 0
    with opened(browser, path, color_scheme="dark") as page:
        assert page.locator("nav b").first.inner_text().startswith("2 ")
        assert "<i>paid: $99,000.50 against $" in page.locator(".odd li").first.inner_text()
        assert "$" in page.inner_text(".profile tbody")
        page.locator("[data-group]").first.click()
        size = page.locator(".groups td").first.inner_text().split()[0]
        assert page.inner_text("[role=status]") == f"{size} selected"
        chosen, other = spots(page, *COLOURS[:2])
        assert len(other) == 0 < len(chosen)
        page.click("[data-odd='0']")
        page.select_option(".fm-side select", "Outlier score")
        title, fields = card_at(page, spots(page, SCALE_COLOURS[-1])[0].mean(axis=0))
        assert (title, fields["<i>paid"]) == ("</script> (row 91)", "$99,000.50")


def test_the_widget_names_groups_and_its_selection_goes_both_ways(browser, notebook, monkeypatch):
    monkeypatch.setattr(widgets, "MOST_SENT_CELLS", 0)
    widget, heard = result_of(three_groups()).widget(), []
    widget.observe(lambda change: heard.append(change["new"]), "selection")

    def check_names(page):
        """Each name is near its group's points, whose places this returns."""
        groups = spots(page, *COLOURS[:3])
        for name, pixels in zip(page.locator(".fm-name").all(), groups, strict=True):
            box = name.bounding_box()
            middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            assert np.linalg.norm(middle - pixels.mean(axis=0)) < 90
        return groups

    with opened(browser, notebook) as page:
        deliver = show(page, widget)
        assert page.locator(".fm-name").all_text_contents() == NAMES
        before = check_names(page)
        drag(page, (30, 300), (90, 310))
        groups = check_names(page)
        assert (
            max(np.abs(a.mean(0) - b.mean(0)).max() for a, b in zip(before, groups, strict=True))
            > 20
        )
        page.uncheck("text=Groups' names")
        page.click("button:text('Reset')")
        groups = spots(page, *COLOURS[:3])
        page.click("button:text('Lasso')")
        drag(page, *box_around(groups[1]))
        deliver()
        assert widget.selection == [*range(60, 100)] and heard == [widget.selection]

        widget.selection = np.arange(120) == 111
        deliver()
        assert page.inner_text("[role=status]") == "1 selected"
        first, second, third = spots(page, *COLOURS[:3])
        assert len(first) == len(second) == 0 < len(third)
        page.mouse.move(*third.mean(axis=0).tolist())
        deliver()
        title, fields = card_at(page, third.mean(axis=0))
        assert (title, fields["order"], fields["fastmap_group"]) == ("Row 112", "111", NAMES[2])

        page.click("button:text('Clear')")
        page.check("text=Groups' names")
        page.locator(KEYS).first.click()
        drag(page, (10, 10), (780, 10), (780, 440), (10, 440))
        deliver()
        assert heard[2:] == [[], [*range(60, 120)]]  # The hidden group is passed over.
        assert page.locator(".fm-name:visible").all_text_contents() == NAMES[1:]
        page.evaluate("remove()")
        assert page.locator(".fm-map").count() == 0


def test_the_widget_takes_200000_points_as_binary_buffers(browser, notebook):
    a, b = np.random.default_rng(0).random((2, 200_000))
    is_late = np.arange(200_000) >= 150_000
    table = pa.table({"a": a + 30 * is_late, "b": b, "late": is_late})
    spec = {"class": "late", "attributes": {"a": {"scale": 5}, "b": {"scale": 1}}}
    widget = fastmapdb.project(table, spec=spec).widget(groups=False)
    with opened(browser, notebook) as page:
        deliver = show(page, widget)
        assert page.locator(f"{KEYS} small").all_text_contents() == ["150,000", "50,000"]
        page.keyboard.down("Shift")
        drag(page, *box_around(spots(page, COLOURS[1])[0]))
        deliver()
        assert widget.selection == [*range(150_000, 200_000)]
