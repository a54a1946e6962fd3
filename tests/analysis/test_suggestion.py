"""The separation of classes and the suggestion, on seeded tables with planted structure."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import binom

import fastmapdb
from fastmapdb.analysis.suggestion import _sign_test
from fastmapdb.base.errors import Cancelled, DataError, SpecError

PLANTED = {"a4", "a17", "a30"}


def planted(kind, rows=800, seed=0, **spec):
    """Three attributes that bear on the class "y", unless `kind` is noise, among 30 that do not."""
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(33, rows)), random.integers(0, 2, rows)
    if kind == "shifted":
        x[[4, 17, 30]] += 1.4 * y
    elif kind == "together":
        y = ((x[4] > 0) ^ (x[17] > 0)) + 2 * (x[30] > 0)
    elif kind == "uneven noise":
        y, x = 1 * (random.random(rows) < 0.15), x.round()
    table = pa.table({**{f"a{at}": column for at, column in enumerate(x)}, "y": y})
    return fastmapdb.project(table, spec={"class": "y", **spec})


def line(classes):
    table = pa.table({"x": np.arange(len(classes)) / 7, "y": classes})
    return fastmapdb.project(table, spec={"class": "y", "attributes": {"x": {}}})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["shifted", "together"])
def test_three_informative_attributes_are_found_among_thirty_of_noise(kind, seed):
    result = planted(kind, seed=seed)
    suggestion = result.suggest()
    assert (set(suggestion.weights), suggestion.verdict) == (PLANTED, "better")
    assert suggestion.gain > 0.03 and suggestion.rows == 400
    again = fastmapdb.project(result.rows.table, spec=suggestion.spec).separation()
    assert again.accuracy == pytest.approx(suggestion.after, abs=0.04)


@pytest.mark.parametrize("kind", ["noise", "uneven noise"])
def test_no_gain_is_claimed_on_noise(kind):
    for seed in range(6):
        result = planted(kind, 100 + 60 * seed, seed)
        suggestion = result.suggest()
        assert (suggestion.verdict, suggestion.gain, suggestion.weights) == ("none", 0, {})
        assert suggestion.spec == result.spec


@pytest.mark.parametrize("p", [1, 40, "inf"])
def test_other_settings_stay_and_weights_make_up_for_scales(p):
    attributes = {f"a{at}": {} for at in range(33)} | {"a4": {"scale": 90, "missing": "drop"}}
    suggestion = planted("together", 600, p=p, attributes=attributes).suggest()
    assert set(suggestion.weights) == PLANTED and suggestion.after > 0.8
    kept = suggestion.spec.attributes["a4"]
    assert (kept.scale, kept.missing, kept.weight) == (90, "drop", 1)
    assert suggestion.weights["a17"] < 0.1


def test_the_class_never_enters_the_distance():
    result = planted("noise", 300, attributes={"y": {"weight": 9}, "a0": {}, "a1": {}})
    scores, suggestion = result.separation(), result.suggest()
    assert scores.accuracy < 0.6 < 0.95 < scores.picture and "flatters" in scores.notes[0]
    assert suggestion.verdict == "none" and list(suggestion.spec.attributes) == ["a0", "a1"]
    with pytest.raises(DataError, match="nothing to choose from"):
        planted("noise", 50, attributes={"y": {}}).suggest()


def test_a_row_does_not_vote_for_itself():
    scores = line(list("ab") * 2 + list("abc") * 40).separation()
    assert scores.accuracy < 0.1 and scores.baseline == 42 / 124


def test_the_picture_scores_lower_where_it_hides_the_classes():
    x = np.random.default_rng(0).normal(size=(4, 3000))
    table = pa.table({**dict(zip("abcd", x, strict=True)), "y": x[3] > 0})
    weights = {name: {"weight": 0.3 if name == "d" else 1} for name in "abcd"}
    scores = fastmapdb.project(table, spec={"attributes": weights}).separation("y")
    assert scores.rows == 2000 and scores.accuracy > 0.88 > 0.75 > scores.picture


def test_missing_and_rare_classes_are_told_of():
    scores = line(["a"] * 60 + [None] * 7 + ["b"] * 59 + ["c"]).separation()
    assert scores.rows == 120 and 0.97 < scores.accuracy < 1
    assert "7 rows without" in scores.notes[0] and "1 class has too few" in scores.notes[1]


def test_a_quantity_is_cut_at_its_quartiles():
    scores = line([*np.arange(200.0) ** 2, np.nan]).separation()
    assert scores.baseline == 0.25 and scores.accuracy > 0.95 and "quartiles" in scores.notes[1]


def test_a_tiny_table_is_scored_but_not_searched():
    result = line(list("aaaabbbb"))
    assert result.separation().accuracy >= 0.75
    with pytest.raises(DataError, match="at least 20"):
        result.suggest()


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (["a"] * 30, "only one class"),
        ([2.5] * 30, "only one class"),
        ([f"id{at}" for at in range(30)], "to themselves"),
        (["a", "b", *[None] * 28], "a value in 2 rows"),
    ],
)
def test_a_column_without_classes_is_refused(classes, message):
    with pytest.raises(DataError, match=message):
        line(classes).suggest()


def test_the_class_must_be_named_and_known():
    result = fastmapdb.project(pa.table({"size": np.arange(30.0) ** 2}))
    with pytest.raises(SpecError, match="Choose a class"):
        result.separation()
    with pytest.raises(DataError, match='Did you mean "size"'):
        result.separation("sise")


def test_the_search_can_be_cancelled():
    def stop(stage, done, total):
        if stage == "Trying attributes":
            raise Cancelled

    with pytest.raises(Cancelled):
        planted("shifted", 100).suggest(progress=stop)


def test_the_sign_test_is_binomial():
    ours = np.arange(1500) < 790
    assert _sign_test(ours, ~ours) == pytest.approx(binom.cdf(710, 1500, 0.5))
