"""What a plot says in its tooltips, on its axes and in its legend."""

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import fastmapdb
from fastmapdb.plots.figure import draw

LONG = "Department of things with a name that goes on and on, number"
TABLE = pa.table(
    {
        "paid": ["$10.00", "$20.50", "$30.00", "$1,200.25"] * 10,
        "size": [1, 2, 3, 4] * 10,
        "kind": ["a", "a", "b", "a"] * 10,
        "name": [f"{LONG} {n}" for n in (1, 1, 2, 3)] * 10,
        "fastmap_mark": ["odd", None, None, None] * 10,
    }
)
BOTH = {"x": "size", "y": "paid"}


def sheet_of(kind, **options):
    return draw(fastmapdb.plot(kind, TABLE, **options)._counted, Figure((9, 5.6)))


@pytest.mark.parametrize(
    ("kind", "options", "place", "words"),
    [
        ("histogram", {"x": "size", "by": "kind"}, (3.2, 1), "size: 3|10 rows|b: 10 (100%)"),
        ("histogram", {"x": "size", "bins": 3}, (3.2, 1), "size: 3 to 4|20 rows"),
        ("density", {"x": "paid"}, (25, 0), "paid: $25|Density: "),
        ("bar", {"x": "kind", "y": "paid"}, (0, 1), "kind: a|Mean of paid: $410.25 (30 rows)"),
        ("bar", {"x": "name"}, (1, 0), f"name: {LONG} 1|20 rows"),
        ("box", {"x": "kind", "y": "paid"}, (0, 1), "Median: $20.50"),
        ("scatter", {**BOTH, "by": "kind"}, (4, 1200), "paid: $1,200.25|10 rows|a: 10 (100%)"),
        ("hexbin", BOTH, (4, 1200), "10 rows in this hexagon"),
        ("contour", BOTH, (2, 20), "Within the densest"),
        ("heatmap", {**BOTH, "by": "kind"}, (3, 30), "10 rows|b: 10 (100%)"),
        ("line", BOTH, (2.2, 0), "size: 2|Mean of paid: $20.50 (10 rows)"),
        ("correlation", {"columns": ["size", "paid"]}, (0, 0), "r = 0.783|40 rows"),
        ("parallel", {"columns": ["size", "paid"]}, (0.5, 1), "paid: $1,200.25"),
        ("roc", {"x": "size", "by": "kind"}, (0.3, 1), "size ≥ 3|True positive rate: 100.0%"),
        ("circular", {"x": "size", "period": 4}, (1.5, 0), "size: 1|10 rows"),
    ],
)
def test_each_kind_gives_the_values_under_the_pointer(kind, options, place, words):
    assert words in sheet_of(kind, **options).tip(*place).replace("\n", "|")


def test_long_names_lie_beside_their_bars_and_amounts_keep_their_sign():
    options = {"x": "name", "y": "paid", "log_y": True, "lines": [("y", 100, "limit")]}
    lying = sheet_of("bar", **options).axes
    assert lying.get_xscale() == "log" and lying.lines[0].get_xdata() == [100, 100]
    assert [bar.get_width() for bar in lying.patches] == [1200.25, 30, 15.25]
    assert "$1,000" in [label.get_text() for label in lying.get_xticklabels()]
    standing = sheet_of("bar", **options, bars="vertical").axes
    assert [bar.get_height() for bar in standing.patches] == [1200.25, 30, 15.25]
    assert not sheet_of("bar", x="kind").turned


def test_rows_without_a_mark_or_a_group_are_not_called_missing():
    by_mark = fastmapdb.plot("histogram", TABLE, x="size", by="fastmap_mark").counts
    assert [group["label"] for group in by_mark["groups"]] == ["odd", "not marked"]
    grouped = pa.table({"fastmap_group": TABLE["fastmap_mark"], "size": np.arange(40)})
    bars = fastmapdb.plot("bar", grouped, x="fastmap_group")
    assert bars._counted.facts[1] == "10 rows used  ·  30 in no group"
