"""Planted outliers, clumps of them, the cut-off, and the scores against brute force."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import fastmapdb
from distances import isolation, plan, sweep
from distances.sweep import distance_matrix
from fastmapdb.api.result import projection_of


def clusters(rows, seed=0):
    random = np.random.default_rng(seed)
    group = random.integers(0, 3, rows)
    columns = {name: 10.0 * group + random.normal(size=rows) for name in "abcd"}
    return columns | {"kind": np.array(["x", "y", "z"], object)[group]}


def test_planted_outliers_top_the_list_with_their_attributes():
    columns, planted = clusters(12_000), {17: "a", 6000: "c", 11_999: "d"}
    for place, name in planted.items():
        columns[name][place] = 70
    outliers = fastmapdb.project(pa.table(columns)).outliers(3)
    assert {outlier.place: outlier.reasons[0].attribute for outlier in outliers} == planted
    for outlier in outliers:
        assert outlier.row == outlier.place + 1
        assert outlier.score > 10 * outliers.typical
        assert outlier.reasons[0].value == "70"


def test_an_ordinary_value_in_the_wrong_company_is_set_against_its_neighbours():
    columns = clusters(3000)
    place = int(np.flatnonzero(columns["kind"] == "x")[0])
    columns["kind"][place] = "z"
    (outlier,) = fastmapdb.project(pa.table(columns)).outliers(1)
    count = (columns["kind"] == "z").sum()
    assert (outlier.place, outlier.text) == (place, f"kind: z, in {count:,} rows, against x nearby")


def test_identical_outliers_do_not_hide_each_other():
    columns = clusters(2000)
    for name, value in zip(columns, (0, 60, 0, 0, "x"), strict=True):
        columns[name][100:108] = value
    outliers = fastmapdb.project(pa.table(columns)).outliers(8)
    assert outliers.places == list(range(100, 108))
    assert all(float(outlier.reasons[0].nearby) < 30 for outlier in outliers)


def test_an_outlier_that_the_axes_hide_is_found():
    points = np.random.default_rng(1).uniform(-2, 2, (3000, 4)) * [10, 10, 10, 0.01]
    points[42] = 0, 0, 0, 12
    table = pa.table(dict(zip("abcd", points.T, strict=True)))
    spec = {"attributes": {name: {"scale": "none"} for name in "abcd"}}
    result = fastmapdb.project(table, spec=spec)
    shown = np.linalg.norm(result.coordinates - result.coordinates.mean(axis=0), axis=1)
    assert shown[42] < np.quantile(shown, 0.1)
    (outlier,) = result.outliers(1)
    assert (outlier.place, outlier.reasons[0].attribute) == (42, "d")


@pytest.mark.parametrize("p", [1, 2, float("inf")])
@pytest.mark.parametrize("tied", [False, True])
def test_scores_equal_those_of_measuring_every_pair(p, tied, monkeypatch):
    monkeypatch.setattr(isolation, "_BATCH_ROWS", 700)
    random = np.random.default_rng(2)
    values = random.geometric(0.5, (5, 1500)) if tied else random.random((5, 1500))
    words = [f"w{number}" for number in random.integers(0, 900, 1500)]
    table = pa.table(dict(zip("abcde", values, strict=True)) | {"word": words})
    attributes = {name: {} for name in "abcde"} | ({} if tied else {"word": {"kind": "string"}})
    result = projection_of(fastmapdb.project(table, spec={"p": p, "attributes": attributes}))
    metric, rows = result.metric, result.encoded
    reference = random.choice(1500, 523, replace=False)
    ascending = np.sort(distance_matrix(metric, rows)[:, reference], axis=1)
    expected = np.where(ascending[:, 0] == 0, ascending[:, 10], ascending[:, 9])
    assert isolation.kth_distances(metric, rows[reference], rows, 10) == pytest.approx(expected)


def test_each_edit_distance_is_computed_once_however_many_columns(monkeypatch):
    random = np.random.default_rng(0)
    table = pa.table({f"s{i}": [f"w{n}" for n in random.integers(0, 50, 2000)] for i in range(12)})
    spec = {"attributes": {name: {"kind": "string"} for name in table.column_names}}
    result = projection_of(fastmapdb.project(table, spec=spec))
    pairs, measure = [], plan.edit_distances
    monkeypatch.setattr(
        plan, "edit_distances", lambda a, b, tick: pairs.append(len(a) * len(b)) or measure(a, b)
    )
    monkeypatch.setattr(sweep, "TABLE_ENTRIES", 12 * 51 * 16)
    monkeypatch.setattr(isolation, "_CACHED_ENTRIES", 12 * 51 * 16)
    isolation.kth_distances(result.metric, result.encoded[:160], result.encoded, 10)
    assert 0 < sum(pairs) <= 12 * 160 * 50


@pytest.mark.parametrize("size", [30, 150])
def test_a_clump_cannot_vouch_for_itself_and_is_one_entry(size):
    points = np.random.default_rng(3).normal(size=(3000, 5))
    points[:size] = points[:size] / 10 + [0, 0, 14, 14, 0]
    points[2000] = -12, 0, 0, 0, 0
    result = fastmapdb.project(points)
    outliers = result.outliers(3)
    assert set(np.flatnonzero(result.scores > outliers.cutoff)) == {*range(size), 2000}
    assert outliers.flagged == size + 1 and len(outliers) == 3
    clumps = {clump.title: clump for clump in outliers.clumps[:2]}
    assert set(clumps) == {f"{size} rows like this", "Row 2,001"}
    members = outliers.members(clumps[f"{size} rows like this"])
    assert sorted(member.place for member in members) == list(range(size))
    assert all(member.score == result.scores[member.place] for member in members)


def test_a_group_of_an_eighth_of_the_rows_is_no_clump_of_outliers():
    points = np.random.default_rng(4).normal(size=(2400, 4))
    points[:300] += 15
    points[1000] = 9, -9, 0, 0
    outliers = fastmapdb.project(points).outliers(1)
    assert outliers.places == [1000] and outliers.flagged < 12


@pytest.mark.parametrize(("rows", "columns"), [(60, 3), (1000, 1), (4000, 2), (2000, 20)])
def test_clean_gaussian_rows_are_hardly_flagged(rows, columns):
    points = np.random.default_rng(rows).normal(size=(rows, columns))
    assert fastmapdb.project(points).outliers().flagged <= 0.005 * rows


@pytest.mark.parametrize("columns", [1, 4])
def test_a_long_tail_does_not_flood_the_list(columns):
    points = np.random.default_rng(5).lognormal(0, 2, (3000, columns))
    assert 0 < fastmapdb.project(points).outliers().flagged <= 30


def test_a_few_rows_far_beyond_the_rest_all_stand_out():
    points = np.random.default_rng(6).uniform(size=(300, 2))
    points[:10] = [(12, 0), (0, 9), *((-3 - step / 50, -2) for step in range(8))]
    outliers = fastmapdb.project(points).outliers()
    assert outliers.flagged == 10


def test_the_specs_cutoff_overrules_the_datas():
    points = np.random.default_rng(6).normal(size=(500, 3))
    result = fastmapdb.project(points, spec={"cutoff": 1.0})
    outliers = result.outliers()
    assert (outliers.cutoff, outliers.flagged) == (1.0, (result.scores > 1).sum())
    assert outliers.flagged > 5
    with pytest.raises(fastmapdb.SpecError, match="cutoff must be"):
        fastmapdb.project(points, spec={"cutoff": -1})


def test_a_saved_model_scores_new_rows_with_reasons(tmp_path):
    fitted = fastmapdb.project(pa.table(clusters(2500)), spec={"scores": True})
    fitted.model.save(tmp_path / "model.json")
    model = fastmapdb.Model.load(tmp_path / "model.json")
    again = fastmapdb.project(fitted.rows.table, model=model)
    assert np.array_equal(again.scores, fitted.scores)
    columns = clusters(200, seed=1)
    columns["b"][7], columns["kind"][9] = 90, "unheard of"
    rows = fastmapdb.project(pa.table(columns), model=model).added.to_pylist()
    reasons = {
        place: row["fastmap_reasons"] for place, row in enumerate(rows) if row["fastmap_outlier"]
    }
    assert list(reasons) == [7, 9] and rows[0]["fastmap_reasons"] is None
    assert reasons[7].startswith("b: 90 against") and reasons[9].startswith("kind: unheard of")


@pytest.mark.parametrize(
    ("values", "rows"), [([1.5], []), ([2.5] * 30, []), ([1.5, 2.5, 40.5], [3, 1, 2])]
)
def test_tiny_and_constant_tables(values, rows):
    outliers = fastmapdb.project(pa.table({"a": values})).outliers(5)
    assert [outlier.row for outlier in outliers] == rows
    assert outliers.table["fastmap_row"].to_pylist() == rows


def test_rows_keep_their_numbers_and_columns_after_drops(tmp_path):
    table = pa.table({"a": [None, *np.linspace(0, 1, 50), 9], "fastmap_score": range(52)})
    outliers = fastmapdb.project(table, spec={"attributes": {"a": {"missing": "drop"}}}).outliers(1)
    outliers.save(tmp_path / "odd.parquet")
    (row,) = pyarrow.parquet.read_table(tmp_path / "odd.parquet").to_pylist()
    assert (row["a"], row["fastmap_row"], row["source_fastmap_score"]) == (9, 52, 51)
    assert row["fastmap_reasons"] == "a: 9 against 0.877551 nearby, 0.510204 overall"


@pytest.mark.parametrize("top", [0, -1, 2.5, True])
def test_top_must_be_a_count(top):
    with pytest.raises(fastmapdb.SpecError, match="top must be"):
        fastmapdb.project(pa.table({"a": [1.5, 2.5]})).outliers(top)
