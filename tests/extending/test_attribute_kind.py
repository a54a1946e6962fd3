"""A new kind of attribute is one `AttributeKind` and one line in the registry."""

import numpy as np
import pytest

import fastmapdb
from fastmapdb.attributes.kinds import NUMBER_TYPES, AttributeKind, DifferenceRule, kinds_for
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS

BEARING = AttributeKind(
    lambda settings: DifferenceRule("circle", "Δ is the angle between bearings", period=360.0),
    value_types=NUMBER_TYPES,
    reads_text_as="numeric",
    shape="number",
)
SPEC = {"attributes": {"wind": {"kind": "bearing", "scale": "none"}}}


@pytest.fixture
def winds(monkeypatch, tmp_path):
    monkeypatch.setitem(ATTRIBUTE_KINDS, "bearing", f"{__name__}:BEARING")
    path = tmp_path / "winds.csv"
    path.write_text("wind\n350\n10\n40\n")
    return path


def test_a_new_kind_measures_rows_and_is_saved_with_the_model(winds, tmp_path):
    result = fastmapdb.project(winds, spec=SPEC)
    assert fastmapdb.distance_matrix(winds, spec=SPEC)[0] == pytest.approx([0, 20, 50])
    assert np.ptp(result.coordinates[:, 0]) == pytest.approx(50)

    result.model.save(tmp_path / "winds.model")
    model = fastmapdb.Model.load(tmp_path / "winds.model")
    assert model.attributes[0].kind == "bearing"
    assert model.transform(winds) == pytest.approx(result.coordinates)


def test_the_checks_and_the_menus_know_a_new_kind(winds):
    assert "bearing" in kinds_for("integer")
    assert "bearing" not in kinds_for("date")
    with pytest.raises(fastmapdb.SpecError, match='Did you mean "bearing"'):
        fastmapdb.project(winds, spec={"attributes": {"wind": {"kind": "baring"}}})
    with pytest.raises(fastmapdb.SpecError, match="is bearing, but a period is for numeric"):
        fastmapdb.project(winds, spec={"attributes": {"wind": {"kind": "bearing", "period": 7}}})
