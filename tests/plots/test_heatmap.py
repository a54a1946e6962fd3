from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import chi2_contingency

import fastmapdb
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds.heatmap.borders import chi_square
from fastmapdb.plots.offers import offers
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request

AXES = {"x": "x", "y": "y", "by": "c"}


def heatmap(x, y, c, **options):
    return fastmapdb.plot("heatmap", pa.table({"x": x, "y": y, "c": c}), **AXES, **options)


def steps(relation, **options):
    """The counts of every interim plot, and of the last."""
    seen = []
    last = make_plot(relation, Request("heatmap", **AXES, **options), watch=seen.append)
    return [plot.counts for plot in (*seen, last)]


def assert_cells_hold_their_rows(counts, x, y, c):
    top_x, top_y = (max(cell[end] for cell in counts["cells"]) for end in ("x_high", "y_high"))
    codes, covered = np.array([counts["labels"].index(label) for label in c]), np.zeros(len(x), int)
    for cell in counts["cells"]:
        inside = (cell["x_low"] <= x) & ((x < cell["x_high"]) | (cell["x_high"] == top_x))
        inside &= (cell["y_low"] <= y) & ((y < cell["y_high"]) | (cell["y_high"] == top_y))
        assert np.bincount(codes[inside], minlength=len(cell["counts"])).tolist() == cell["counts"]
        covered += inside
    assert (covered == 1).all()
    assert counts["used"] == len(x)


def scipy_test(one, other):
    table = np.array([one, other])
    return chi2_contingency(table[:, table.any(axis=0)], correction=False)


@pytest.fixture(scope="module")
def slope():
    x, y = np.random.default_rng(0).random((2, 200_000))
    return heatmap(x, y, y > 0.25 + 0.45 * x)


def test_p_values_equal_scipys(slope):
    random = np.random.default_rng(0)
    one, other = random.integers(0, 40, (2, 200, 5)) * (random.random((2, 200, 5)) < 0.5)
    one[:, 0], other[:, 0] = one[:, 0] + 5, other[:, 0] + 5
    expected = [scipy_test(*pair)[:2] for pair in zip(one, other, strict=True)]
    np.testing.assert_allclose(np.transpose(chi_square(one, other)), expected, rtol=1e-9)
    for border in slope.counts["refinements"]:
        tables = [cell["counts"] for cell in border["cells"]]
        assert min(map(sum, tables)) >= 5
        np.testing.assert_allclose((border["chi_square"], border["p"]), scipy_test(*tables)[:2])


def test_refinements_lie_on_a_planted_boundary_lowest_p_first(slope):
    def crossed(cell):
        low, high = (0.25 + 0.45 * cell[end] for end in ("x_low", "x_high"))
        return cell["y_low"] <= high and low <= cell["y_high"]

    borders = slope.counts["refinements"]
    assert len(borders) > 100
    assert np.mean([any(map(crossed, border["cells"])) for border in borders]) > 0.95
    order = [(border["query"], border["p"]) for border in borders]
    assert order == sorted(order)
    far = [cell for cell in slope.counts["cells"] if cell["y_low"] > 0.85]
    assert {cell["depth"] for cell in far} == {1}


def test_hundreds_of_cells_are_refined_in_one_short_query(slope):
    assert np.bincount([border["query"] for border in slope.counts["refinements"]]).max() >= 100
    assert max(len(statement.text()) for statement in slope._counted.statements) < 8_000


@pytest.mark.parametrize("classes", [1, 3])
def test_uniform_data_stays_coarse(classes):
    x, y, c = np.random.default_rng(2).random((3, 100_000))
    counts = heatmap(x, y, (c * classes).astype(int)).counts
    assert (len(counts["cells"]), counts["queries"]) == (100, 1)
    assert counts["stopped"] == "no significant border"


def test_no_significant_border_is_left_between_cells_of_any_size():
    x, y = np.random.default_rng(3).random((2, 60_000))
    island = (abs(x - 0.35) < 0.05) & (abs(y - 0.35) < 0.05)  # One cell of the first grid.
    counts = heatmap(x, y, island, x_range=(0, 1), y_range=(0, 1)).counts
    assert counts["stopped"] == "no significant border"
    cells = [cell for cell in counts["cells"] if sum(cell["counts"]) >= 5]
    low, high = (
        np.array([(cell[f"x_{end}"], cell[f"y_{end}"]) for cell in cells])
        for end in ("low", "high")
    )
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    pairs = np.argwhere(np.triu((shared.min(axis=2) == 0) & (shared.max(axis=2) > 0)))
    assert any(cells[a]["depth"] != cells[b]["depth"] for a, b in pairs)
    tables = np.array([cell["counts"] for cell in cells])
    assert chi_square(*tables[pairs.T])[1].min() > counts["threshold"]
    depths = [{cell["depth"] for cell in border["cells"]} for border in counts["refinements"]]
    assert {1, 2} in depths


def test_each_row_is_in_one_cell_at_every_step_in_every_database(relation_of, gaps, monkeypatch):
    random = np.random.default_rng(4)
    # Tenths, which lie on the edges of the finest cells, crowded along a boundary.
    x, y = np.round(random.normal((0.3, 40), (1.5, 1), (2500, 2)), 1).T
    c = np.where(random.random(len(x)) < 0.05, None, np.where(y - 40 > x / 2, "a", "b"))
    # A cell between two of another class, of which the second is split a query later.
    x = np.r_[x, np.repeat([-35, -29.5, -20.1, -15], 40), -49.7, 50.3]
    y = np.r_[y, np.tile([75.2, 75.7], 80), 0, 100]
    c = [*c, *np.repeat(["a", "b", "b", "a"], 40).tolist(), "a", "b"]
    far = np.inf if gaps(0, 1)[1] else None
    table = pa.table({"x": [*x, None, far], "y": [*y, 1, 1], "c": [*c, "a", "b"]})
    maps = steps(relation := relation_of(table))
    assert [step["queries"] for step in maps] == list(range(1, len(maps) + 1))
    assert {step["stopped"] for step in maps[:-1]} == {"user"}
    assert max(cell["depth"] for cell in maps[-1]["cells"]) == 3
    third = [border["cells"] for border in maps[-1]["refinements"] if border["query"] == 3]
    assert {cell["depth"] for pair in third for cell in pair} == {1, 2}
    for counts in maps:
        assert_cells_hold_their_rows(counts, x, y, [label or "missing" for label in c])
        assert (counts["missing"], counts["non_finite"]) == gaps(1, 1)
    with open_source(table) as source:
        assert maps == steps(source.relation())
    # A large table is scanned once for all the later rounds, and gives the same map.
    monkeypatch.setattr("fastmapdb.plots.kinds.heatmap.MANY_ROWS", 1000)
    at_once = make_plot(relation, Request("heatmap", **AXES))
    assert at_once.counts == maps[-1]
    assert len(maps) > 2 and sum("GROUP BY" in s.text() for s in at_once.statements) == 3


def test_whole_numbers_and_days_are_never_cut(plotter):
    x, days = np.random.default_rng(5).integers(0, (137, 23), (3000, 2)).T
    c = np.where(x > 5 * days, "a", "b")
    y = [date(2024, 2, 20) + timedelta(int(day)) for day in days]
    counts = plotter(pa.table({"x": x, "y": y, "c": c}))("heatmap", **AXES).counts
    assert counts["queries"] > 1
    for cell in counts["cells"]:
        assert cell["x_low"] % 1 == 0.5 and cell["y_low"].endswith("T12:00:00")
    assert_cells_hold_their_rows(counts, x, np.array([day.isoformat() for day in y]), c)


@pytest.mark.parametrize("bins", [2, 7, 32])
def test_a_zoomed_map_of_other_grids_holds_the_rows_in_view(bins):
    x, y = np.random.default_rng(6).random((2, 6000))
    c, seen = np.where(x > y, "a", "b"), (x >= 0.2) & (x <= 0.7)
    counts = heatmap(x, y, c, bins=bins, x_range=(0.2, 0.7)).counts
    assert counts["outside"] == sum(~seen)
    assert_cells_hold_their_rows(counts, x[seen], y[seen], c[seen])


def test_it_says_why_it_stopped():
    x = np.random.default_rng(7).random(50_000)
    constant = np.full(len(x), 2.5)
    assert heatmap(x, constant, x > 0.4321).counts["stopped"] == "pixel size"
    points = heatmap(x.round(1), constant, x > 0.45).counts
    assert (points["stopped"], points["queries"]) == ("single points", 1)
    whole = (x * 300).astype(int)
    assert heatmap(whole, constant, whole > 133).counts["stopped"] == "single points"
    spent = heatmap(x, constant, x > 0.4321, budget=2)
    assert (spent.counts["stopped"], spent.counts["queries"]) == ("budget", 2)
    assert "Raise the budget" in spent.warnings[0]


def test_many_classes_one_point_and_an_empty_view_are_drawn(tmp_path):
    x, y = np.random.default_rng(8).random((2, 3000))
    many = heatmap(x, y, [f"k{int(value * 40)}" for value in x])
    assert len(many.counts["labels"]) == 11
    point, empty = heatmap([1.5], [2], ["a"]), heatmap(x, y, x > y, x_range=(5, 6))
    for made, rows in ((many, 3000), (point, 1), (empty, 0)):
        assert sum(made.table["count"].to_pylist()) == made.counts["used"] == rows
        assert made.save(tmp_path / "map.png") == []


def test_colour_shows_the_class_and_strength_the_rows_for_each_area():
    x, y = np.random.default_rng(9).random((2, 100_000))
    kept = (x < 0.5) | (np.arange(len(x)) % 8 == 0)
    made = heatmap(x[kept], y[kept], np.where(y[kept] > 0.45, "a", "b"))
    ink = 255 - np.asarray(made.figure.axes[0].images[0].get_array(), float)
    dense, thin, split, other = (
        ink[j : j + 50, i : i + 100].mean(axis=(0, 1))
        for i, j in ((100, 900), (800, 900), (100, 500), (100, 0))
    )
    assert thin.sum() < 0.6 * dense.sum()
    np.testing.assert_allclose(split, dense, rtol=0.15)
    assert (dense.argmin(), other.argmin()) == (2, 0)  # Blue above, and vermilion below.


@pytest.mark.parametrize(
    ("options", "words"), [({"budget": 0}, "at least 1"), ({"bins": 1}, "from 2 to 32")]
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(fastmapdb.SpecError, match=words):
        heatmap([1.0], [2.0], ["a"], **options)


def test_it_is_offered_only_with_a_class():
    numbers = [Candidate(name, "number", 500) for name in "xy"]
    assert "heatmap" not in [offer.kind for offer in offers(numbers)]
    assert Request("heatmap", **AXES) in offers(numbers, Candidate("c", "category", 3))
