"""A streamed table gets the picture, the groups and the scores that it gets when loaded."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb.api.model import Model
from fastmapdb.attributes import statistics
from fastmapdb.cli.summary import summary
from fastmapdb.execution import runners
from fastmapdb.execution.outcome import Outcome
from fastmapdb.execution.streaming import batching, fitting_sample, level_counts, survey
from fastmapdb.projection import sampling, saved_rows
from tests.execution.streaming.test_fitting import ROWS, SETTINGS, mixed, streamed

EXACT = {name: settings for name, settings in SETTINGS.items() if "period" not in settings}


@pytest.fixture(autouse=True)
def _small_budget(monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 1000)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 200)
    monkeypatch.setattr(batching, "BATCH_BYTES", 30_000)
    monkeypatch.setattr(saved_rows, "MOST_ROWS", 300)


def assert_same_picture(source, spec):
    actual, wanted = streamed(source, spec), fastmapdb.project(source, spec=spec)
    assert (actual.spec.layout, actual.notes.unlike_loaded) == (wanted.spec.layout, ())
    points = Model(actual.model).transform(source)
    np.testing.assert_allclose(points, wanted.model.transform(source), atol=1e-5)


@pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgresql", "mysql", "oracle"])
def test_every_database_gives_the_loaded_picture(stored, backend):
    attributes = {name: EXACT[name] for name in ("ties", "yes", "day", "grade", "word", "money")}
    attributes |= {"plain": {"missing": "drop"}}
    filters = [{"column": "ties", "op": ">", "value": 0}]
    spec = {"attributes": attributes, "filters": filters, "layout": "refined", "seed": 2}
    assert_same_picture(stored(backend, mixed()), spec)


def test_every_kind_of_attribute_gives_the_loaded_picture(stored):
    assert_same_picture(stored("duckdb", mixed()), {"attributes": EXACT})


def test_neighbours_are_fitted_on_the_same_rows_among_many_equal_ones(stored, monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_ORDERED", 2000)
    spec = {"attributes": {"ties": {}, "shape": {}, "grade": {}, "hour": {}}, "layout": "auto"}
    assert_same_picture(stored("duckdb", mixed()), spec)


@pytest.mark.parametrize("most_levels", [100, 50_000])
def test_many_strings_and_levels_give_the_loaded_picture(stored, monkeypatch, most_levels):
    monkeypatch.setattr(level_counts, "MOST_LEVELS", most_levels)
    for module in (statistics, fitting_sample):
        monkeypatch.setattr(module, "EXACT_VALUES", 100)
    random = np.random.default_rng(2)
    names = [f"{number:x}" for number in random.integers(1 << 13, size=ROWS)]
    codes = [f"k{number}" for number in random.zipf(1.2, ROWS)]
    table = pa.table({"code": codes, "name": pa.array(names, mask=random.random(ROWS) < 0.1)})
    spec = {"attributes": {"code": {"kind": "categorical"}, "name": {"kind": "string"}}}
    assert_same_picture(stored("duckdb", table), spec | {"layout": "refined"})


def test_an_axis_that_only_one_row_spans_is_found(stored):
    x, y = np.random.default_rng(3).normal(size=(2, ROWS))
    table = pa.table({"x": x, "y": y, "z": x + y + 1e-2 * (np.arange(ROWS) == 1717)})
    assert_same_picture(stored("duckdb", table), {})


def test_groups_and_scores_are_those_of_the_loaded_table(tmp_path, monkeypatch):
    monkeypatch.setattr("fastmapdb.analysis.groups.sample.SAMPLE_ROWS", 300)
    monkeypatch.setattr("fastmapdb.analysis.outliers.scoring.SAMPLE_ROWS", 300)
    source, output = tmp_path / "rows.parquet", tmp_path / "placed.parquet"
    pq.write_table(mixed().select(["plain", "day", "money"]), source)
    spec = {"attributes": {"plain": {"missing": "drop"}, "day": {}, "money": {"transform": "log"}}}
    choices = {"spec": spec, "groups": 3, "scores": True}
    fastmapdb.project_to(source, output, **choices)
    actual, wanted = pq.read_table(output), fastmapdb.project(source, **choices).added
    np.testing.assert_allclose(actual["fastmap_score"], wanted["fastmap_score"], atol=1e-9)
    assert actual["fastmap_outlier"].to_pylist() == wanted["fastmap_outlier"].to_pylist()
    names = (table["fastmap_group"].to_pylist() for table in (actual, wanted))
    assert len(set(zip(*names, strict=True)) - {(None, None)}) == 3


def test_the_summary_says_what_cannot_be_the_same(stored, monkeypatch):
    source = stored("duckdb", mixed().select(["plain", "ties", "hour"]))

    def said(spec):
        result = streamed(source, spec)
        lines = "\n".join(summary(Outcome.in_memory(result), ""))
        assert all(note in lines for note in result.report().get("unlike_loaded", ()))
        return lines

    table = streamed(source, {}).name
    assert "not loaded" not in said({})
    shuffled = {"source": {"query": f'SELECT * FROM "{table}" ORDER BY random()'}}
    assert "no steady order, so a loaded picture differs" in said(shuffled)
    assert 'scale of "hour" is a close estimate' in said({"attributes": {"hour": {"period": 24}}})
    monkeypatch.setattr(survey, "MOST_PASSED_FOR_SAMPLE", 100)
    assert "since a sample was asked for" in said({"sample": 50, "layout": "refined"})
