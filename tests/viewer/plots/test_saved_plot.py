"""A plot is saved with the spec, comes back with it, and is repeated by the command and library."""

import json
import shlex

import pytest
from click.testing import CliRunner
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMessageBox

import fastmapdb
from fastmapdb.cli.plot import plot as plot_command
from fastmapdb.spec.plot_request import ReferenceLine

pytestmark = pytest.mark.slow


@pytest.fixture
def page(window, session, settle):
    session.connect_to("demo")
    settle()
    window.tabs.setCurrentWidget(window.plots)
    settle()
    return window.plots.page


def counts_of(*words):
    return json.loads(CliRunner().invoke(plot_command, [*words, "--json"]).stdout)


def test_a_saved_plot_is_repeated_everywhere(page, session, settle, tmp_path):
    assert session.spec.class_ and not session.modified
    page.columns.chosen.emit(("opened",))
    page.columns.class_chosen.emit(None)
    page.kinds.picked.emit("histogram")
    lines = (ReferenceLine("x", "2020-01-01", "it's new"),)
    page.state.edit({"bins": 7, "log_y": True, "x_range": ("2015-01-01", "2021-01-01")})
    page.state.edit({"lines": lines, "title": "Opened"})
    settle()
    request, counts = page.state.request, page.state.plot.counts
    assert session.modified and len(counts["counts"]) == 7

    page.copy.click()
    assert counts_of(*shlex.split(QGuiApplication.clipboard().text())[2:-2]) == counts
    session.save(path := str(tmp_path / "work.toml"))
    assert not session.modified
    assert counts_of("--spec", path) == fastmapdb.plot(spec=path).counts == counts
    assert fastmapdb.plot(spec=path).request == request
    assert len(counts_of("--spec", path, "--bins", "3")["counts"]) == 3
    assert fastmapdb.plot(spec=path, x="age").request.x_range is None

    page.columns.chosen.emit(("age",))
    session.load(path)
    settle()
    assert page.state.request == request and not session.modified
    page.reset.click()
    assert page.state.request.x_range is None


def test_each_relation_keeps_its_own_choices_plot_and_file(page, session, settle, tmp_path):
    session.edit(p=1)
    page.columns.chosen.emit(("tier",))
    session.save(tmp_path / "customers.toml")
    saved = session.whole_spec
    session.choose_relation("penguins")
    settle()
    assert session.path is None and session.spec.p == 2
    page.table.choice.show_value("customers")
    page.table.choice.activated.emit(0)
    settle()
    assert (session.whole_spec, session.path) == (saved, tmp_path / "customers.toml")
    assert page.state.request.x == "tier" and not session.modified


def test_a_saved_plot_that_cannot_be_shown_is_explained(page, session, settle):
    with pytest.raises(fastmapdb.SpecError, match=r'\[plot\]: Unknown key "bin".*"bins"'):
        fastmapdb.Spec.from_dict({"plot": {"kind": "bar", "bin": 3}})
    gone = {"source": {"url": "demo"}, "plot": {"kind": "bar", "x": "gone"}}
    session.adopt(fastmapdb.Spec.from_dict(gone))
    settle()
    assert 'no column "gone"' in page.news.text() and page.state.plot is not None


def test_only_the_options_that_can_work_are_offered(page):
    page.columns.chosen.emit(("opened",))
    page.kinds.picked.emit("circular")
    shown = {name for name, field in page.options.fields.items() if field.isVisible()}
    assert shown == {"unit", "bins", "rays", "title", "caption"}
    assert page.options.fields["unit"].control.count() == 4


def test_closing_offers_to_save_a_relation_that_was_left(window, page, session, settle, tmp_path):
    session.save(tmp_path / "customers.toml")
    page.columns.chosen.emit(("tier",))
    session.choose_relation("penguins")
    settle()
    asked = []
    window._ask = lambda icon, words, buttons: asked.append(words) or QMessageBox.Save
    assert window.close() and len(asked) == 1 and '"customers"' in asked[0]
    assert fastmapdb.Spec.load(tmp_path / "customers.toml").plot["x"] == "tier"
