"""A model fitted from aggregates, beside the one fitted to the same rows in memory."""

import unicodedata

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.api.model import Model, fitted_model_of
from fastmapdb.api.result import projection_of
from fastmapdb.attributes.description import relation_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import silent
from fastmapdb.execution import runners
from fastmapdb.execution.streaming import level_counts, number_statistics, survey
from fastmapdb.projection.pipeline import fit_and_place
from fastmapdb.sources import open_source
from fastmapdb.spec import as_spec

ROWS = 3000
databases = pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgresql", "mysql"])


@pytest.fixture(autouse=True)
def _small_budget(monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 1000)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 200)
    monkeypatch.setattr(number_statistics, "_QUANTILE_BINS", 64)


def streamed(source, spec):
    spec = as_spec(spec)
    with open_source(source) as opened:
        return fit_and_place(survey.survey(relation_of(opened, spec), spec, (), silent), spec)


def assert_same_scales(actual, wanted, rel=1e-9):
    assert [attribute.coding for attribute in actual.attributes] == [
        attribute.coding for attribute in wanted.attributes
    ]
    for attribute, other in zip(actual.attributes, wanted.attributes, strict=True):
        expected = pytest.approx((other.scale, other.span, other.fill or 0), rel=rel, abs=0)
        assert (attribute.scale, attribute.span, attribute.fill or 0) == expected, attribute.name


def mixed():
    random = np.random.default_rng(1)

    def gaps(values, type_=None):
        return pa.array(values, type_, mask=random.random(ROWS) < 0.05)

    def words(options, p=None):
        return gaps(random.choice(options, ROWS, p=p))

    normal = random.normal(size=ROWS)
    normal[[5, 6, 7]] = np.nan, np.inf, -np.inf
    cafes = ["café", unicodedata.normalize("NFD", "café"), "tea", "Tea"]
    return pa.table({
        "plain": gaps(normal),
        "offset": gaps(1e12 + random.integers(0, 99, ROWS) / 8),
        "vast": gaps(random.normal(size=ROWS) * 1e200),
        "tiny": gaps(random.normal(size=ROWS) * 1e-200),
        "huge": gaps(2**62 + random.integers(0, 5000, ROWS)),
        "money": gaps(np.exp(random.normal(size=ROWS) * 3) - 2),
        "slight": gaps(random.normal(size=ROWS) * 1e-9),
        "skewed": gaps(np.exp(random.normal(size=ROWS) * 4)),
        "ties": gaps(random.integers(0, 7, ROWS)),
        "hour": gaps(random.poisson(3, ROWS) - 5),
        "day": gaps(random.integers(-400, 19_000, ROWS).astype(np.int32), pa.date32()),
        "moment": gaps(random.integers(1.6e15, 1.7e15, ROWS), pa.timestamp("us", "UTC")),
        "flag": gaps(random.random(ROWS) < 0.2),
        "yes": gaps(random.random(ROWS) < 0.7),
        "drink": words(cafes),
        "tier": words(["low", "mid", "top"], [0.7, 0.299, 0.001]),
        "shape": words(["a", "b", "c"]),
        "grade": gaps(random.zipf(2, ROWS) / 2),
        "due": gaps(np.minimum(random.zipf(2, ROWS), 900).astype(np.int32), pa.date32()),
        "word": words(["x" * (n % 9) + f"w{n}" for n in range(300)] + [cafes[1] * 4]),
        "same": gaps(np.full(ROWS, 2.5)),
        "none": pa.nulls(ROWS, pa.float64()),
    })  # fmt: skip


SETTINGS = {
    **{name: {} for name in ("plain", "vast", "tiny", "huge", "moment", "flag", "drink", "none")},
    "offset": {"scale": "std", "missing": "halfway"},
    "money": {"kind": "currency", "transform": "log"},
    "slight": {"transform": "log", "scale": "span"},
    "skewed": {"scale": "iqr", "modifier": "log"},
    "ties": {"scale": "iqr"},
    "hour": {"period": 24, "missing": "mean"},
    "day": {"scale": "iqr"},
    "yes": {"kind": "numeric"},
    "tier": {"order": ["low", "mid", "unused", "top"]},
    "shape": {"levels": ["a", "b", "c"], "matrix": [[0, 1, 2], [1, 0, 2], [2, 2, 0]]},
    "grade": {"kind": "categorical"},
    "due": {"kind": "categorical"},
    "word": {"kind": "string"},
    "same": {"scale": "none"},
}


@pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgresql", "mysql", "oracle", "arrow"])
def test_scales_are_those_of_all_the_rows(stored, backend):
    source, spec = stored(backend, mixed()), {"attributes": SETTINGS}
    actual, wanted = streamed(source, spec), fastmapdb.project(source, spec=spec)
    assert_same_scales(actual.model, wanted.model)
    assert (len(actual.rows), actual.rows_total) == (200, ROWS)
    assert (actual.warnings, actual.notes.hints) == (
        wanted.warnings,
        projection_of(wanted).notes.hints,
    )


@databases
def test_filters_and_drops_come_before_scales_and_the_farthest_pivots(stored, backend):
    attributes = {"plain": {"missing": "drop"}, "drink": {"missing": "drop"}, "day": {}}
    attributes |= {"word": {"kind": "string"}, "money": {"transform": "log"}}
    filters = [{"column": "ties", "op": ">", "value": 1}]
    spec = {"attributes": attributes, "filters": filters, "pivots": "farthest", "seed": 3}
    source = stored(backend, mixed())
    actual, wanted = streamed(source, spec), fastmapdb.project(source, spec=spec)
    assert_same_scales(actual.model, wanted.model)
    assert (actual.rows_total, actual.rows_dropped) == (wanted.rows_total, wanted.rows_dropped)
    np.testing.assert_allclose(
        Model(actual.model).transform(source), wanted.model.transform(source), atol=1e-9
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_farthest_pivots_are_found_across_batches(stored, monkeypatch, seed):
    monkeypatch.setattr("fastmapdb.sources.databases.sqlite.BATCH_ROWS", 700)
    points = np.random.default_rng(seed).random((2 + seed, ROWS))
    source = stored("sqlite", pa.table({f"x{i}": column for i, column in enumerate(points)}))
    spec = {"pivots": "farthest", "seed": seed}
    actual, wanted = streamed(source, spec).model, fastmapdb.project(source, spec=spec).model
    assert np.array_equal(actual.axes.pivots.columns, fitted_model_of(wanted).axes.pivots.columns)


@databases
def test_a_bearing_and_a_category_of_very_many_levels(stored, backend, monkeypatch):
    monkeypatch.setattr(level_counts, "MOST_LEVELS", 100)
    random = np.random.default_rng(2)
    codes = [f"k{number}" for number in random.zipf(1.2, ROWS)]
    names = [f"{number:x}" for number in random.integers(1 << 40, size=ROWS)]
    names[1234] *= 3
    table = pa.table({"code": codes, "bearing": random.normal(0, 90, ROWS), "name": names})
    attributes = {"code": {"kind": "categorical"}, "bearing": {"period": 360, "missing": "mean"}}
    source, spec = stored(backend, table), {"attributes": attributes | {"name": {}}}
    code, bearing, name = streamed(source, spec).model.attributes
    wanted = fastmapdb.project(source, spec=spec).model.attributes
    assert code.scale == pytest.approx(wanted[0].scale, rel=1e-12)
    assert (bearing.scale, bearing.fill) == pytest.approx((wanted[1].scale, wanted[1].fill), 1e-6)
    assert (name.kind, name.span) == ("string", len(names[1234]))
    assert name.scale == pytest.approx(wanted[2].scale, rel=0.05)


@databases
def test_one_stray_level_is_refused(stored, backend):
    tiers = ["low", "top"] * (ROWS // 2)
    tiers[2001] = "stray"
    with pytest.raises(DataError, match='"tier" holds "stray", which its order'):
        spec = {"attributes": {"tier": {"order": ["low", "top"]}}}
        streamed(stored(backend, pa.table({"tier": tiers})), spec)


@databases
def test_the_default_selection_is_not_misled_by_the_sample(stored, backend):
    random, one = np.random.default_rng(3), np.arange(ROWS) == 1717
    table = pa.table({
        "row": np.arange(ROWS),
        "spread": random.permutation(ROWS) * 3,
        "Order No": random.integers(900, size=ROWS),
        "nearly": np.where(one, 5.0, 1.0),
        "sparse": pa.array(np.ones(ROWS), mask=~one),
        "odd": np.where(one, "b", "a"),
        "constant": ["a"] * ROWS,
        "empty": pa.nulls(ROWS, pa.float64()),
        "town": [f"town {number}" for number in random.integers(400, size=ROWS)],
        "name": [f"name {number}" for number in range(ROWS)],
        "essay": [f"{number} " + "words " * 12 for number in range(ROWS)],
        "label": random.choice(["x", "y"], ROWS),
    })  # fmt: skip
    source, spec = stored(backend, table), {"class": "label"}
    actual, wanted = streamed(source, spec), fastmapdb.project(source, spec=spec)
    assert actual.spec.attributes == wanted.spec.attributes
    assert {"nearly", "odd", "spread"} <= set(actual.spec.attributes)
    assert (actual.notes.left_out, actual.warnings) == (wanted.left_out, wanted.warnings)


@databases
def test_landmarks_hold_the_extremes_and_the_rare_levels(stored, backend, monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 500)
    table = mixed().select(["skewed", "tier", "ties"]).to_pydict()
    table["tier"][2222], table["skewed"][99] = "once", -1e9
    model = streamed(stored(backend, pa.table(table)), {"refine": True}).model
    skewed, tier, _ = model.layout.landmarks.rows.columns
    assert (np.nanmin(skewed), np.nanmax(skewed)) == (-1e9, max(filter(None, table["skewed"])))
    assert {"once", "top"} <= set(tier.tolist())


def test_cells_that_did_not_parse_count_as_levels(stored):
    sizes = [str(number % 7) for number in range(ROWS)]
    sizes[5:9], sizes[100:150] = ["large"] * 4, [None] * 50
    source = stored("csv", pa.table({"size": sizes, "x": np.arange(ROWS) / 7}))
    spec = {"attributes": {"size": {"kind": "categorical", "missing": "drop"}, "x": {}}}
    actual, wanted = streamed(source, spec), fastmapdb.project(source, spec=spec)
    assert "size" in actual.rows.unparsed
    assert_same_scales(actual.model, wanted.model)
    assert actual.rows_dropped == wanted.rows_dropped == 50


@databases
def test_a_sample_of_a_large_table_has_the_true_scales(stored, backend):
    source = stored(backend, mixed().select(["skewed", "tier", "day"]))
    sampled = fastmapdb.project(source, spec={"sample": 50})
    assert_same_scales(sampled.model, fastmapdb.project(source).model)
    assert sampled.warnings == ("The rows are a random sample of 50 out of 3,000 (seed 0).",)
    assert np.array_equal(
        sampled.model.transform(source), Model(streamed(source, {}).model).transform(source)
    )


@databases
def test_a_table_is_large_by_its_rows_or_by_its_bytes(stored, backend, monkeypatch):
    table = pa.table({"x": np.arange(1001), "text": ["a" * 200] * 1001})
    fewer = as_spec({"filters": [{"column": "x", "op": ">", "value": 0}]})
    with open_source(stored(backend, table)) as source:
        relation = source.relation()
        assert runners.is_large(relation, as_spec({}))
        assert not runners.is_large(relation, fewer)
        monkeypatch.setattr(runners, "MOST_BYTES", 500_000)
        monkeypatch.setattr(runners, "LEAST_SAMPLE", 10)
        assert runners.is_large(relation, fewer)
