"""Groups and marks as filters, and as the class of a plot, in a real window."""

import pyarrow.csv
import pytest

from fastmapdb.spec import Filter, Spec
from tests.viewer.gestures import export, put_on_screen
from viewer.plots.brushing import Stroke
from viewer.plots.page import PlotsPage
from viewer.steps.display.page import DisplayPage
from viewer.steps.picture import PicturePage


@pytest.fixture
def open_people(session, settle, tmp_path, monkeypatch):
    """Opens a spec on 40 rich rows and 80 poor ones, of which every tenth is marked."""
    monkeypatch.chdir(tmp_path)
    lines = (f"{i},{i % 7},{i + 5000 * (i < 40)}\n" for i in range(120))
    (tmp_path / "people.csv").write_text("id,age,balance\n" + "".join(lines))

    def open_with(**choices):
        base = {
            "source": {"url": "people.csv"},
            "attributes": {"balance": {}},
            "groups": {"count": 2, "names": {"1": "poor", "2": "rich"}},
            "marks": [
                {"name": "tenth", "colour": "#123456", "key": "id", "rows": [*range(0, 120, 10)]}
            ],
        }
        session.adopt(Spec.from_dict(base | choices))
        settle()

    return open_with


def test_a_filter_on_a_group_hides_rows_and_limits_exports(qtbot, session, settle, open_people):
    display, step = DisplayPage(session), PicturePage(session)
    put_on_screen(qtbot, display, 1036, 620)
    open_people(filters=[{"column": "fastmap_group", "op": "=", "value": "rich"}])
    qtbot.waitUntil(lambda: display.filters.count.text() == "40 of 120 rows pass", timeout=60_000)
    assert display.filters.rows[0].value.suggestions.stringList() == ["poor", "rich"]

    picture = session.fastmap.value
    put_on_screen(qtbot, step, 1036, 620)
    session.want_picture(True)
    settle()
    step.side_pages["Groups"].editing.rename(1, "wealthy")
    session.edit(filters=(*session.spec.filters, Filter("fastmap_mark", "=", "tenth")))
    session.marking.rename(session.spec.marks[0], "few")
    settle()
    assert step.picture.scene.shown.nonzero()[0].tolist() == [0, 10, 20, 30]
    export(step, settle, 2, "rows.csv")
    assert pyarrow.csv.read_csv("rows.csv")["id"].to_pylist() == [0, 10, 20, 30]
    step.strip.unfilter.click()
    settle()
    assert step.picture.scene.shown.all() and session.fastmap.value is picture


@pytest.mark.parametrize("sample", [None, 60])
def test_plots_count_every_row_by_group_and_by_mark(qtbot, session, settle, open_people, sample):
    page = PlotsPage(session)
    put_on_screen(qtbot, page, 1200, 620)
    open_people(sample=sample, plot={"kind": "histogram", "x": "age", "by": "fastmap_group"})

    def sizes():
        qtbot.waitUntil(lambda: page.state.counting.ready, timeout=60_000)
        settle()
        counted = page.state.plot.aggregates
        return dict(zip(counted.groups.labels, counted.counts.sum(axis=1).tolist(), strict=True))

    assert sizes() == {"poor": 80, "rich": 40}
    page.ranking.find_views.click()
    settle()
    assert page.ranking.task.value.class_ == "fastmap_group" and page.ranking.views
    page.columns.class_chosen.emit("fastmap_mark")
    session.edit(filters=(Filter("fastmap_group", "=", "rich"),))
    assert sizes() == {"tenth": 4, "not marked": 36}
    assert page.state.plot.aggregates.groups.colours[0] == "#123456"
    if sample is None:
        page.brushing.add(Stroke(page.state.plot, (-1, 10), (0, 100), "replace"))
        qtbot.waitUntil(lambda: not page.brushing.waiting, timeout=60_000)
        assert session.selection.places.tolist() == list(range(40))
    session.marking.delete(session.spec.marks[0])
    assert sum(sizes().values()) == 40 and page.state.request.by is None
