"""Results and plots in a notebook, as its kernel sees them. tests/export has the browser's side."""

import numpy as np
import pyarrow as pa
import pytest
from IPython.core.formatters import DisplayFormatter

import fastmapdb
from fastmapdb.api import notebook

PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def result():
    a, b = np.random.default_rng(0).normal(size=(2, 60)) + 20 * (np.arange(60) % 2)
    return fastmapdb.project(pa.table({"a": a, "b": b}))


def shown(value):
    return DisplayFormatter().format(value)[0]


def test_a_result_shows_itself_as_the_widget_and_a_plot_as_its_picture(result):
    assert shown(result).keys() == {"text/plain", "application/vnd.jupyter.widget-view+json"}
    plot = fastmapdb.plot("histogram", result.rows.table, x="a")
    assert shown(plot)["image/png"].startswith(PNG)


def test_without_anywidget_a_result_is_a_still_picture(result, monkeypatch):
    monkeypatch.setattr(notebook, "find_spec", lambda name: None)
    assert shown(result)["image/png"].startswith(PNG)
    with pytest.raises(fastmapdb.FastMapDBError, match=r"fastmapdb\[notebook\]"):
        result.widget()


def test_groups_are_named_unless_that_is_declined_and_any_column_can_colour(result):
    scene = result.widget()._scene
    assert len(scene["names"]) == 2 and scene["colourings"][0]["title"] == "fastmap_group"
    scene = result.widget(colour="a", keep=["b"], groups=False)._scene
    assert not scene["names"] and scene["colourings"][0]["ramp"]
    assert [column["name"] for column in scene["cards"]["columns"]] == ["", "b"]
    assert result.spec.groups is None and not result.added.column_names
    with pytest.raises(fastmapdb.DataError, match='no column "c"'):
        result.widget(colour="c")


def test_the_selection_takes_places_or_a_mask_and_refuses_other_rows(result):
    widget = result.widget()
    assert widget.selection == []
    for rows in (np.array([5, 2, 5]), {2, 5}, np.isin(np.arange(60), (2, 5))):
        widget.selection = rows
        assert widget.selection == [2, 5]
    for rows in ([60], [-1], ["a"], [True]):
        with pytest.raises(fastmapdb.SpecError):
            widget.selection = rows
    assert widget.selection == [2, 5]
