"""Explanations recover planted differences, and read naturally."""

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import DataError, SpecError

ROWS = 3000
PLANTED = np.arange(ROWS) < 300
RANDOM = np.random.default_rng(0)
NAMES = ["".join(letters) for letters in RANDOM.choice(list("abcdefghij"), (ROWS, 8))]
NOISE = {f"noise{i}": RANDOM.normal(size=ROWS) for i in range(10)} | {
    "name": NAMES,
    "city": RANDOM.integers(0, 400, ROWS).astype(str),
    "colour": RANDOM.choice(["red", "blue"], ROWS),
}


def planted(ours, theirs):
    return np.where(PLANTED, ours, theirs)


def projected(columns, attributes=None):
    spec = None if attributes is None else {"attributes": attributes}
    return fastmapdb.project(pa.table(NOISE | columns), spec=spec)


def test_planted_attributes_come_first_and_noise_scores_little():
    random = np.random.default_rng(1)
    columns = {
        "shifted": random.normal(size=ROWS) + 2 * PLANTED,
        "narrow": random.normal(size=ROWS) * planted(0.05, 1),
        "tier": planted("gold", random.choice(["gold", "tin", "lead"], ROWS)),
    }
    ranked = projected(columns).explain(PLANTED)
    assert {contrast.name for contrast in ranked[:3]} == set(columns)
    assert ranked[2].score > 0.5 and ranked[3].score < 0.1


def test_a_single_row_is_explained_by_its_extreme_value_not_its_name():
    columns = {"id": np.arange(ROWS), "size": np.r_[900.0, np.arange(ROWS - 1) % 11]}
    ranked = projected(columns).explain([0])
    assert {contrast.name: contrast.score for contrast in ranked}["id"] == 0
    assert str(ranked[0]) == "size: 900 against a median of 5"


ANSWERS = planted(np.arange(ROWS) % 4 == 0, np.arange(ROWS) % 10 > 0)


def days(ours, theirs):
    return planted(np.datetime64(ours), np.datetime64(theirs))


@pytest.mark.parametrize(
    ("values", "settings", "words"),
    [
        (planted(48200.4, 3100.0), {"transform": "log"}, "median 48,200 against 3,100"),
        (planted(12.5, 3.0), {"kind": "currency"}, "median 12.50 against 3"),
        (planted(2019, 1987), {}, "median 2019 against 1987"),
        (planted(1.0001, 1.0002), {}, "median 1.0001 against 1.0002"),
        (days("2021-03-04", "1965-01-31"), {}, "median 2021-03-04 against 1965-01-31"),
        (planted(np.arange(ROWS) % 2 * 22 + 1, 12), {"period": 24}, "around 24 against around 12"),
        (planted("gold", "tin"), {}, "“gold” in 100% against 0%"),
        (
            planted(np.char.add("Mac", NAMES), NAMES),
            {"kind": "string"},
            "starts with “Mac” in 100% against 0%",
        ),
        (ANSWERS.astype(int), {}, "rate 25% against 90%"),
        (ANSWERS.astype(float), {}, "rate 25% against 90%"),
        (ANSWERS.astype(int), {"kind": "categorical"}, "rate 25% against 90%"),
        (ANSWERS, {}, "“true” in 25% against 90%"),
        (np.where(ANSWERS, "Yes", "No"), {}, "“Yes” in 25% against 90%"),
        (
            np.where(np.arange(ROWS) < 100, np.nan, ANSWERS),
            {},
            "rate 25% against 90%; missing in 33% against 0%",
        ),
        (planted(1, np.arange(ROWS) % 3 // 2 * 0.5), {}, "median 1 against 0"),
        (planted(np.nan, NOISE["noise0"]), {}, "missing in 100% against 0%"),
        (planted(5, np.arange(ROWS) % 11), {}, "middle half 5 against 2 to 8"),
    ],
)
def test_each_kind_reads_naturally(values, settings, words):
    first = projected({"it": values}, {"it": settings, "noise1": {}}).explain(PLANTED)[0]
    assert (first.name, first.words) == ("it", words)


def test_the_women_of_the_titanic_survived_at_a_higher_rate(data):
    result = fastmapdb.project(data / "titanic.csv")
    women = np.array(result.rows.table["Sex"].to_pylist()) == "female"
    assert "Survived: rate 74% against 19%" in map(str, result.explain(women))


def test_columns_outside_the_distance_are_ranked_and_marked():
    columns = {"aside": planted(1.5, 9.5), "lists": [[1]] * ROWS, "empty": pa.nulls(ROWS, "int8")}
    ranked = projected(columns, {"noise0": {}}).explain(np.flatnonzero(PLANTED))
    assert ranked[0].name == "aside" and ranked[0].score == 1
    assert [contrast.name for contrast in ranked if contrast.in_distance] == ["noise0"]
    assert sum(ranked[0].chosen) == ranked[0].chosen[0] == ranked[0].rest[-1] == 1


@pytest.mark.parametrize(
    ("rows", "error", "cause"),
    [
        ([], DataError, "No row"),
        (range(ROWS), DataError, "Every row"),
        ([ROWS], SpecError, "no row 3000"),
        ([-1], SpecError, "no row -1"),
        ([True], SpecError, "covers 1 row"),
        ([0.5], SpecError, "list of places"),
    ],
)
def test_wrong_rows_are_refused_with_the_cause(rows, error, cause):
    with pytest.raises(error, match=cause):
        projected({}, {"noise0": {}}).explain(rows)
