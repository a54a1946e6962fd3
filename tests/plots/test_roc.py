from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from sklearn.metrics import roc_auc_score, roc_curve

from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import silent
from fastmapdb.plots.kinds.roc.curve import curve_of
from fastmapdb.plots.scope import Scope


def test_curves_equal_those_of_scikit_learn_with_ties(plotter, gaps):
    random = np.random.default_rng(0)
    truth = random.random(300) < 0.3
    plain = random.normal(size=300) + truth
    scores = {"plain": plain, "capped": plain.round(1).clip(max=1), "tied": np.ones(300)}
    columns = {name: [*values, 0, np.inf] for name, values in scores.items()}
    labels = {"truth": truth, "word": np.where(truth, "no", "Yes"), "code": truth * 5 - 1}
    columns |= {name: [*values.tolist(), None, values[0].item()] for name, values in labels.items()}
    plot = plotter(pa.table(columns))
    made = plot("roc", columns=tuple(scores), by="truth")
    assert [made.counts[key] for key in ("used", "missing", "non_finite")] == [300, *gaps(1, 1)]
    for curve, score in zip(made.counts["curves"], scores.values(), strict=True):
        fpr, tpr, thresholds = roc_curve(truth, score, drop_intermediate=False)
        np.testing.assert_allclose([curve["fpr"], curve["tpr"]], [fpr, tpr], atol=1e-15)
        assert curve["thresholds"] == [None, *thresholds[1:]] and not curve["thinned"]
        assert curve["auc"] == pytest.approx(roc_auc_score(truth, score), abs=1e-14)
    np.testing.assert_array_equal(made.figure.axes[0].lines[0].get_ydata(), made.counts["tpr"])

    auc = made.counts["auc"]
    assert [plot("roc", x="plain", by=by).counts["auc"] for by in ("word", "code")] == [auc, auc]
    assert plot("roc", x="plain", by="code", positive="-1").counts["auc"] == pytest.approx(1 - auc)


def test_labels_that_give_no_curve_are_explained(plotter):
    none = pa.array([None] * 3, pa.float64())
    plot = plotter(pa.table({"s": [1, 2, 3], "one": [1] * 3, "three": list("abc"), "none": none}))
    assert plot("roc", x="s", by="three", positive="b").counts["auc"] == 0.5
    for options, message in (
        ({"by": "one"}, "needs two classes"),
        ({"by": "three"}, "--positive"),
        ({"by": "three", "positive": "'z"}, 'It holds "a", "b", "c"'),
        ({"by": "none"}, "Nothing to plot"),
    ):
        with pytest.raises(DataError, match=message):
            plot("roc", x="s", **options)


def test_a_thinned_curve_keeps_the_exact_area(plotter, monkeypatch):
    monkeypatch.setattr("fastmapdb.plots.kinds.roc.curve.MOST_POINTS", 50)
    random = np.random.default_rng(1)
    truth = random.random(1000) < 0.1
    score = random.normal(size=1000) + truth
    made = plotter(pa.table({"score": score, "truth": truth}))("roc", x="score", by="truth")
    points = list(zip(made.counts["fpr"], made.counts["tpr"], strict=True))
    assert made.counts["thinned"] and 40 < len(points) <= 51 and made.rows_fetched < 60
    assert (points[0], points[-1]) == ((0, 0), (1, 1))
    assert set(points) <= set(
        zip(*roc_curve(truth, score, drop_intermediate=False)[:2], strict=True)
    )
    assert made.counts["auc"] == pytest.approx(roc_auc_score(truth, score), abs=1e-14)


def test_the_area_is_exact_where_pairs_outnumber_64_bits(relation_of):
    positives, negatives = np.random.default_rng(2).integers(0, 10**12, (2, 20)).tolist()
    table = pa.table({"score": range(20), "positives": positives, "negatives": negatives})
    scope = Scope(relation_of(table).typed(), silent)
    curve = curve_of(
        scope, scope.rows.select([field.value for field in scope.rows.fields.values()])
    )
    wins = sum(
        p * (sum(negatives[:n]) + Fraction(negatives[n], 2)) for n, p in enumerate(positives)
    )
    assert curve.auc == float(wins / (sum(positives) * sum(negatives)))


@pytest.mark.parametrize("engine", ["duckdb"])
def test_the_counts_make_one_table_for_all_scores(plotter):
    plot = plotter(pa.table({"a": [1, 2], "b": [5, 5], "truth": [False, True]}))
    assert plot("roc", x="a", columns=("b",), by="truth")._counted.aggregates.to_columns() == {
        "score": ["a", "a", "a", "b", "b"],
        "threshold": [None, 2, 1, None, 5],
        "fpr": [0, 0, 1, 0, 1],
        "tpr": [0, 1, 1, 0, 1],
    }
