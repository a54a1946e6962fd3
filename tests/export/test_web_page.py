"""What the web page holds."""

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.api.result import projection_of
from fastmapdb.export.files import export
from fastmapdb.export.web.scene import sample_of
from fastmapdb.spec import Spec
from tests.browser import scene_in


def cells_in(path):
    return {column["name"]: column["values"] for column in scene_in(path)["cards"]["columns"]}


def test_a_sample_keeps_needed_rows_rare_classes_and_the_shares_of_common_ones():
    codes = np.random.default_rng(0).permutation(
        np.repeat([0, 1, 2, 3], [300_000, 100_000, 900, 3])
    )
    chosen = sample_of(codes, 50_000, np.arange(50))
    counts = np.bincount(codes[chosen])
    assert len(np.unique(chosen)) == 50_000 and chosen[49] == 49
    assert counts[2] >= 500 and counts[3] == 3 and counts[0] / counts[1] == pytest.approx(3, 0.05)


def test_the_page_holds_no_address_no_password_and_no_name_that_is_not_kept(tmp_path):
    result = fastmapdb.project(pa.table({"name": ["Ada", "Bo", "Cy"], "a": [1.5, 2.5, 4.0]}))
    source = {"url": "postgresql://ann:hunter2@db.invalid/sales"}
    object.__setattr__(projection_of(result), "spec", Spec.from_dict({"source": source}))
    export(projection_of(result), path := tmp_path / "map.html", keep=["a"])
    assert not any(secret in path.read_text("utf-8") for secret in ("hunter2", "db.invalid"))
    assert cells_in(path) == {"": ["Row 1", "Row 2", "Row 3"], "a": ["1.5", "2.5", "4"]}


def test_a_wide_table_hovers_its_attributes_first(tmp_path):
    table = pa.table({f"column{at}": [1.5, 2.5, at] for at in range(30)})
    result = fastmapdb.project(table, spec=Spec.from_dict({"attributes": {"column29": {}}}))
    export(projection_of(result), path := tmp_path / "map.html")
    assert "column29" in cells_in(path) and "column28" not in cells_in(path)
    assert "20 of the 30 columns" in path.read_text("utf-8")


def test_the_hover_rounds_numbers_and_keeps_currencies_keys_and_times(tmp_path):
    lines = [
        "order_id,paid,fee,ratio,year,count,at",
        '1234567,"$1,200.5",12 CHF,0.123456789,2014,1234567,09:30:00',
        "1234568,-$3,7.5 CHF,98765.4321,2015,,17:05:09",
    ]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    export(projection_of(fastmapdb.project(tmp_path / "t.csv")), path := tmp_path / "map.html")
    assert [*cells_in(path).values()][1:] == [
        ["1234567", "1234568"],
        ["$1,200.50", "−$3.00"],
        ["12.00 CHF", "7.50 CHF"],
        ["0.123457", "98765.43"],
        ["2014", "2015"],
        ["1234567", None],
        ["09:30:00", "17:05:09"],
    ]
