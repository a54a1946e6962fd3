from datetime import date, timedelta
from itertools import permutations

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from scipy.special import softmax
from scipy.stats import norm

import fastmapdb
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds.parallel import mixture
from fastmapdb.plots.kinds.parallel.axis_order import MOST_EXACT, shortest_path
from fastmapdb.plots.offers import offers

WEIGHTS = [0.5, 0.3, 0.2]
CENTRES = np.array([[0, 9, 0, 5, 10], [5, 0, 10, 0, 5], [10, 5, 5, 10, 0]])


def table_of(rows, **more):
    return pa.table({**{f"c{place}": column for place, column in enumerate(rows.T)}, **more})


def clusters(centres=CENTRES, weights=WEIGHTS, count=3000):
    codes = np.repeat(range(len(weights)), np.round(np.multiply(weights, count)).astype(int))
    return centres[codes] + np.random.default_rng(0).normal(size=(count, centres.shape[1])), codes


def plot(table, **options):
    return fastmapdb.plot("parallel", table, **options)


def of_bands(counts, key):
    """`[band, column]`, with the columns back in the table's order."""
    order = np.argsort([int(name[1:]) for name in counts["columns"]])
    return np.array([band[key] for band in counts["bands"]], float)[:, order]


def test_planted_clusters_come_back_alike_from_each_database_in_three_scans(plotter):
    rows = clusters()[0]
    rows[np.random.default_rng(1).random(rows.shape) < 0.1] = np.nan
    table = table_of(rows)
    made = plotter(table)("parallel", columns=tuple(table.column_names), bins=16)
    counts = made.counts
    assert [band["weight"] for band in counts["bands"]] == pytest.approx(WEIGHTS, abs=0.01)
    assert of_bands(counts, "means") == pytest.approx(CENTRES, abs=0.15)
    assert of_bands(counts, "deviations") == pytest.approx(np.ones((3, 5)), abs=0.12)
    assert len(made._counted.statements) == 3
    assert counts == plot(table_of(rows[::-1]), bins=16).counts


@pytest.mark.parametrize(("seed", "count"), [(29, 4), (11, 6)])
def test_a_small_cluster_is_found_beside_large_ones(seed, count):
    centres = np.random.default_rng(seed).normal(size=(count, 8)) * 3
    weights = np.arange(1, count + 1) / (count * (count + 1) / 2)
    counts = plot(table_of(clusters(centres, weights, 4200)[0])).counts
    assert of_bands(counts, "means") == pytest.approx(centres[::-1], abs=0.3)


def test_bands_stay_the_same_clusters_across_axes_on_which_they_coincide():
    centres = np.array([[0, 0, 0, 0, 0, 8, 0], [8, 0, 0, 0, 0, 0, 8]])
    counts = plot(table_of(clusters(centres, [0.5, 0.5])[0]), components=2, keep_order=True).counts
    means = of_bands(counts, "means")
    assert means[means[:, 0].argsort()] == pytest.approx(centres, abs=0.2)


def test_a_step_of_em_is_that_over_the_rows_with_windows_of_three(monkeypatch):
    random, size = np.random.default_rng(2), 6
    rows, order = random.integers(0, size + 1, (400, 5)), [3, 0, 4, 1, 2]  # `size` is missing.
    start = mixture.Mixture(np.array([0.7, 0.3]), *random.uniform(1, 4, (2, 5, 2)))
    axes = mixture.windows_of(order)
    edges = [np.arange(size + 2)] * 3
    tables = mixture.Tables(axes, np.array([np.histogramdd(rows[:, a], edges)[0] for a in axes]))
    monkeypatch.setattr(mixture, "_MOST_STEPS", 1)
    fitted = mixture.refine_on_windows(start, tables, lambda: None)
    logs = norm.logpdf(rows[..., None], start.means, np.sqrt(start.variances))
    logs = (logs - 1 / 24 / start.variances) * (rows < size)[..., None]
    for axis, window in zip(order, axes[[0, 0, 1, 2, 2]], strict=True):
        shares = softmax(np.log(start.weights) + logs[:, window].sum(1), axis=1)
        shares[rows[:, axis] == size] = 0
        means = rows[:, axis] @ shares / shares.sum(0)
        variances = (shares * (rows[:, [axis]] - means) ** 2).sum(0) / shares.sum(0)
        assert fitted.means[axis] == pytest.approx(means)
        assert fitted.variances[axis] == pytest.approx(variances + 1 / 12)


@pytest.mark.parametrize("size", [3, 7, 16])
def test_a_planted_chain_of_columns_gives_the_order_of_the_axes(size):
    random = np.random.default_rng(size)
    rows = random.normal(size=(2000, size))
    for place in range(1, size):
        rows[:, place] = (-1) ** place * 0.8 * rows[:, place - 1] + 0.6 * rows[:, place]
    chain = [f"c{place}" for place in range(size)]
    given = [*random.permutation(chain[1:]).tolist(), chain[0]]
    assert plot(table_of(rows), columns=given, components=1).counts["columns"] in (
        chain,
        chain[::-1],
    )
    kept = plot(table_of(rows[:50]), columns=given, keep_order=True)
    assert kept.counts["columns"] == given


def test_the_path_is_the_shortest():
    random = np.random.default_rng(3)
    for size in range(2, 8):
        lengths = random.normal(size=(size, size))
        lengths += lengths.T
        least = min(
            permutations(range(size)), key=lambda stops: lengths[stops[:-1], stops[1:]].sum()
        )
        assert shortest_path(lengths) in (list(least), list(least[::-1]))
    places = random.random(2 * MOST_EXACT)
    path = shortest_path(np.abs(places[:, None] - places))
    assert np.abs(np.diff(places[path])).sum() == pytest.approx(np.ptp(places))


def test_two_axes_and_one_cloud():
    counts = plot(table_of(clusters(CENTRES[:, :2])[0])).counts
    assert of_bands(counts, "means") == pytest.approx(CENTRES[:, :2], abs=0.15)
    assert len(plot(table_of(clusters(CENTRES[:1], [1])[0])).counts["bands"]) == 1


def test_each_class_gets_its_own_bands_and_opacity_follows_weight():
    rows, codes = clusters()
    rows[codes == 2, 0] = np.nan
    made = plot(table_of(rows, kind=np.array(["a", "a", "b"])[codes]), by="kind")
    assert [band["label"] for band in made.counts["bands"]] == ["a", "a", "b"]
    assert [band["weight"] for band in made.counts["bands"]] == pytest.approx(WEIGHTS, abs=0.01)
    assert np.isnan(of_bands(made.counts, "means")[2]).tolist() == [True] + [False] * 4
    bands = [mark for mark in made.figure.axes[0].collections if isinstance(mark, PolyCollection)]
    first, second, third = (band.get_facecolor()[0].tolist() for band in bands)
    assert first[:3] == second[:3] != third[:3]
    assert first[3] > second[3] > third[3]


def test_dates_constants_and_gaps_are_drawn_and_every_row_is_accounted_for(plotter, gaps):
    days = [date(2020, 1, 1) + timedelta(day) for day in range(5)]
    table = pa.table(
        {
            "day": [*days, None, None],
            "same": [7, 7, 7, None, 7, None, None],
            "size": [1.0, 2.0, None, 4.0, 5.0, None, float("inf")],
            "none": pa.nulls(7, pa.float64()),
        }
    )
    asked, plot = {"columns": tuple(table.column_names), "keep_order": True}, plotter(table)
    lines, bands = plot("parallel", **asked), plot("parallel", components=1, **asked)
    for made in (lines, bands):
        assert [made.counts[key] for key in ("used", "missing", "non_finite")] == [5, *gaps(1, 1)]
        assert (made.counts["columns"], made.counts["gaps"]) == (["day", "same", "size"], [0, 1, 1])
        assert '"none"' in made.warnings[-1]
        assert {"7", "3 Jan"} <= {text.get_text() for text in made.figure.axes[0].texts}
    assert lines.table.to_pylist()[2] == {"day": "2020-01-03", "same": 7, "size": None}
    [band] = bands.counts["bands"]
    assert band["means"] == ["2020-01-03", 7, pytest.approx(3, abs=0.1)]
    assert band["deviations"][:2] == [pytest.approx(86_400 * 2**0.5), 0]
    assert bands.table["mean"][0].as_py() == "2020-01-03"


def test_few_rows_are_lines_unless_bands_are_asked_for():
    rows = clusters(count=500)[0]
    made = plot(table_of(rows), keep_order=True)
    assert [line["values"] for line in made.counts["lines"]] == sorted(rows.tolist())
    [drawn] = (mark for mark in made.figure.axes[0].collections if isinstance(mark, LineCollection))
    assert len(drawn.get_segments()) == 500
    assert len(plot(table_of(rows), style="bands").counts["bands"]) == 3
    assert len(plot(table_of(rows), components=4).counts["bands"]) == 4
    assert plot(table_of(rows[:1]), components=4).counts["bands"][0]["means"] == rows[0].tolist()


def test_lines_of_many_rows_are_thinned_alike_in_each_database(plotter):
    rows = clusters(CENTRES[:, :2], count=4500)[0]
    made = plotter(table_of(rows))("parallel", style="lines")
    assert [line["values"] for line in made.counts["lines"]] == sorted(rows.tolist())[::3]
    assert made.counts["used"] == 4500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["c0", "c0"]}, "2 to 30 different --columns, not 1"),
        ({"columns": ["c0", "name"]}, '"name" holds text'),
        ({"components": 0}, "1 to 10 components, not 0"),
        ({"bins": 51}, "2 to 50 bins, not 51"),
        ({"style": "dots"}, "dots"),
        ({"by": "c0"}, 'there is only "c1"'),
        ({"lines": [("y", 1, "")]}, "each axis has its own scale"),
    ],
)
def test_a_wrong_request_is_explained(options, message):
    with pytest.raises((fastmapdb.SpecError, fastmapdb.DataError), match=message):
        _ = plot(table_of(np.eye(2), name=["a", "b"]), **options).figure


def test_it_is_offered_for_numbers_and_dates_with_at_most_one_category():
    def offered(*shapes):
        chosen = [Candidate(str(place), shape, 100) for place, shape in enumerate(shapes)]
        return [(offer.columns, offer.by) for offer in offers(chosen) if offer.kind == "parallel"]

    assert offered("number", "category", "date", "number") == [(("0", "2", "3"), "1")]
    assert offered("number", "category") == offered(*["number", "category"] * 2) == []
