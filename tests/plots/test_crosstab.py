from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.stats import chi2_contingency
from scipy.stats.contingency import crosstab

import fastmapdb
from fastmapdb.plots.figure import draw


@pytest.fixture
def passengers(passengers_csv):
    return pd.read_csv(passengers_csv)


def assert_like_scipy(counts, columns):
    observed = crosstab(*columns).count
    wanted = chi2_contingency(observed, correction=False)
    assert counts["observed"] == observed.tolist()
    np.testing.assert_allclose(counts["expected"], wanted.expected_freq, rtol=1e-12)
    assert counts["chi_square"] == pytest.approx(wanted.statistic, rel=1e-12)
    assert counts["p_value"] == pytest.approx(wanted.pvalue, rel=1e-9, abs=0)
    assert counts["degrees_of_freedom"] == wanted.dof


def drawn(plot):
    canvas = FigureCanvasAgg(Figure((9, 5.6)))
    sheet = draw(plot._counted, canvas.figure)
    canvas.draw()
    return sheet


def test_the_table_and_the_test_are_scipys(plotter, passengers):
    plot = plotter(pa.Table.from_pandas(passengers))
    for kind, names in (
        ("sieve", ("Sex", "Survived")),
        ("sieve", ("Fare", "Embarked")),
        ("mosaic", ("Pclass", "Sex", "Survived")),
        ("mosaic", ("Age", "Embarked", "Sex", "Survived")),
    ):
        rows, counts = passengers[list(names)].dropna(), plot(kind, columns=names, bins=5).counts
        for name in {"Age", "Fare"}.intersection(names):
            rows[name] = np.digitize(rows[name], np.histogram_bin_edges(rows[name], 5)[1:-1])
        assert_like_scipy(counts, [rows[name].tolist() for name in names])
        assert (counts["used"], counts["missing"]) == (len(rows), len(passengers) - len(rows))


def test_rare_values_fold_and_missing_ones_can_be_a_level(plotter):
    words = [f"w{n:02}" for n in range(20)] * 2 + ["x", "y", "other", None, None]
    flags = [True] * 20 + [False] * 22 + [None, True, None]
    days = [date(2020, 1, 1) + timedelta(n) for n in range(45)]
    plot = plotter(pa.table({"word": words, "flag": flags, "day": days}))
    left, kept = (
        plot("mosaic", x="word", y="flag", keep_missing=keep).counts for keep in (False, True)
    )
    assert (left["used"], left["missing"], kept["used"], kept["missing"]) == (42, 3, 44, 1)
    assert [attribute["labels"][-2:] for attribute in left["attributes"]] == [
        ["w19", "other"],
        ["false", "true"],
    ]
    assert (left["attributes"][0]["folded"], kept["attributes"][0]["folded"]) == (2, 3)
    assert kept["observed"][-2:] == [[2, 0, 1], [0, 1, 0]]
    dated = plot("sieve", x="day", y="word", bins=2).counts["attributes"][0]
    assert dated["edges"] == ["2020-01-01", "2020-01-22", "2020-02-12"]


def test_a_constant_has_no_test_and_infinities_are_counted_apart():
    table = pa.table({"a": [1.0, 2.0, np.inf, None], "b": [7] * 4})
    plot = fastmapdb.plot("sieve", table, x="a", y="b")
    wanted = {"used": 2, "missing": 1, "non_finite": 1, "chi_square": 0, "p_value": 1}
    assert wanted.items() <= plot.counts.items()
    assert drawn(plot).notes[0].startswith("No chi-square test")


@pytest.mark.parametrize(
    ("kind", "names", "figure"),
    [
        ("mosaic", ["Pclass", "Sex", "Embarked", "Age"], "observed"),
        ("sieve", ["Age", "Pclass"], "expected"),
    ],
)
def test_tiles_have_the_areas_of_their_counts_and_do_not_overlap(kind, names, figure, passengers):
    plot = fastmapdb.plot(kind, passengers, columns=names)
    boxes, counts = (
        plot._counted.aggregates.boxes().reshape(-1, 2, 2),
        np.ravel(plot.counts[figure]),
    )
    areas = np.diff(boxes).prod(axis=(1, 2))
    np.testing.assert_allclose(areas / areas.sum(), counts / counts.sum(), atol=1e-12)
    starts, ends = boxes[..., 0], boxes[..., 1]
    shared = np.minimum(ends, ends[:, None]) - np.maximum(starts, starts[:, None])
    assert np.array_equal((shared > 1e-12).all(axis=-1), np.diag(counts > 0))


def test_the_picture_the_hover_and_the_table_tell_the_figures(passengers):
    plot = fastmapdb.plot("mosaic", passengers, x="Sex", y="Pclass", by="Survived")
    sheet = drawn(plot)
    assert sheet.notes[0] == "χ² = 67.50, 2 degrees of freedom, p = 2.2e-15"
    assert "3\n300 (250)" in [text.get_text() for text in sheet.axes.texts]
    assert sheet.tip(0.9, 0.9).splitlines()[:5] == [
        "Sex: male",
        "Pclass: 3",
        "300 observed, 250 expected",
        "Pearson residual +3.16",
        "Survived 0: 257 (86%)",
    ]
    assert sheet.tip(1.2, 0.5) == ""
    last = plot.table.to_pylist()[-1]
    assert (last["Sex"], last["observed"], last["Survived = 1"]) == ("male", 300, 43)
    assert last["chi_square"] == plot.counts["chi_square"]


@pytest.mark.parametrize(
    ("options", "legend"),
    [
        ({"y": "Pclass"}, "Pearson residual"),
        ({"y": "Pclass", "shade": "class"}, "Pclass"),
        ({"y": "Pclass", "by": "Survived", "shade": "residual"}, "Pearson residual"),
        ({"by": "Survived"}, "Survived"),
    ],
)
def test_it_is_shaded_by_residual_or_by_class(options, legend, passengers):
    figure = fastmapdb.plot("sieve", passengers, x="Sex", **options).figure
    assert [key.get_title().get_text() for key in figure.legends] == [legend]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("mosaic", {"x": "Sex", "y": "Sex"}, "2 to 4 different columns, not 1"),
        ("sieve", {"columns": ["Sex", "Age", "Fare"]}, "2 different columns, not 3"),
        ("mosaic", {"x": "Fare", "y": "PassengerId", "bins": 200}, "40,000 cells"),
    ],
)
def test_a_wrong_request_is_refused(kind, options, message, passengers):
    with pytest.raises(fastmapdb.SpecError, match=message):
        fastmapdb.plot(kind, passengers, **options)
