"""A layout that is added from outside: one class, and one entry in `LAYOUTS`."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb import Model, SourceError, Spec, SpecError
from fastmapdb.cli.process import run
from fastmapdb.execution import runners
from fastmapdb.export.added_columns import AXES
from fastmapdb.export.command import command_with_flags
from fastmapdb.projection.layouts import Layout
from fastmapdb.projection.layouts.fastmap import place_on_axes
from fastmapdb.projection.saved_rows import require_consistent
from fastmapdb.spec.layouts import LAYOUTS, LayoutChoice

ROWS = 300
SPEC = {"layout": "unit"}


@dataclass(frozen=True)
class UnitLayout(Layout):
    """FastMap, scaled so that its first two pivots lie one unit apart."""

    length: float

    @classmethod
    def fit(cls, distance, axes, frame, progress):
        return cls(float(axes.lengths[0]))

    def place(self, request):
        placed = place_on_axes(request)
        return replace(placed, coordinates=placed.coordinates / self.length)

    def saved_keys(self, distance):
        return {"length": self.length}

    @classmethod
    def from_saved_keys(cls, keys, distance):
        require_consistent(keys.get("length", 0) > 0, "lengths")
        return cls(keys["length"])


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    choice = LayoutChoice("Unit", "FastMap with a first axis of length 1", f"{__name__}:UnitLayout")
    monkeypatch.setitem(LAYOUTS, "unit", choice)


@pytest.fixture
def source(tmp_path):
    columns = np.random.default_rng(0).normal(size=(4, ROWS))
    pq.write_table(pa.table(dict(zip("abcd", columns, strict=True))), tmp_path / "rows.parquet")
    return tmp_path / "rows.parquet"


def points_in(path):
    table = pq.read_table(path)
    return np.column_stack([table[axis] for axis in AXES])


def test_the_spec_knows_the_layout():
    spec = Spec.from_dict(SPEC | {"source": {"url": "demo"}})
    assert (spec.to_dict()["version"], spec.to_dict()["layout"]) == (2, "unit")
    assert "--layout unit" in command_with_flags(spec, {}, "map.png")
    with pytest.raises(SpecError, match='Did you mean "unit"'):
        Spec.from_dict({"layout": "unti"})


def test_it_places_the_rows(source):
    plain, result = fastmapdb.project(source), fastmapdb.project(source, spec=SPEC)
    length = plain.parts(*plain.pivot_rows[0]).distance
    np.testing.assert_allclose(result.coordinates * length, plain.coordinates, atol=1e-9)


def test_its_model_is_saved_and_loaded(source, tmp_path):
    result, path = fastmapdb.project(source, spec=SPEC), tmp_path / "model.json"
    result.model.save(path)
    np.testing.assert_array_equal(Model.load(path).transform(source), result.coordinates)

    saved = json.loads(path.read_text())
    assert saved["version"] == 2
    path.write_text(json.dumps(saved | {"length": -1}))
    with pytest.raises(SourceError, match="damaged: its lengths"):
        Model.load(path)


def test_it_streams(source, tmp_path, monkeypatch):
    expected, output = fastmapdb.project(source, spec=SPEC), tmp_path / "placed.parquet"
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    assert fastmapdb.project_to(source, output, model=expected.model).streamed
    np.testing.assert_array_equal(points_in(output), expected.coordinates)

    fitted = fastmapdb.project_to(source, output, spec=SPEC)
    assert (fitted.streamed, fitted.rows, fitted.model.spec.layout) == (True, ROWS, "unit")
    np.testing.assert_array_equal(points_in(output), fitted.model.transform(source))


def test_the_command_uses_it(source, tmp_path):
    spec, output = tmp_path / "spec.toml", tmp_path / "placed.parquet"
    Spec.from_dict(SPEC).save(spec)
    assert run(["project", str(source), "--spec", str(spec), "-o", str(output)]) == 0
    expected = fastmapdb.project(source, spec=SPEC).coordinates
    np.testing.assert_array_equal(points_in(output), expected)
