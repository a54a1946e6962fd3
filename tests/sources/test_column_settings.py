"""Display names, missing markers and merged levels, and the warnings that lead to them."""

import json
import math
import shlex
import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.analysis.rules.sql import sql_of
from fastmapdb.attributes.description import describe, relation_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import silent
from fastmapdb.cli.process import run
from fastmapdb.execution.streaming.survey import survey
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import fit_and_place
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter, Spec
from fastmapdb.spec.column_settings import with_column_renamed
from fastmapdb.spec.reading_options import as_flags, fits_flags

TABLE = pa.table(
    {
        "sun": [2.5, -999.0, 7.25, 11.0, 3.5, 9.0] * 5,
        "rain": ["1", "n'a\\", "3", "n'a\\", "n'a\\", "8"] * 5,
        "side": ["East", "East", "EAST", "east.", "Süd  West", "none"] * 4
        + ["SÜD West", "East", "East", "East", "East", "East"],
        "seen": [date(2024, 1, 2), date(1900, 1, 1), date(2024, 5, 6)] * 10,
    }
)
SETTINGS = {
    "rename": {"sun": "Sunshine", "side": "Region"},
    "missing": {"*": ["n'a\\"], "Sunshine": [-999], "Region": ["none"], "seen": ["1900-01-01"]},
    "merge_levels": {"Region": True},
}
CLEANED = {
    "Sunshine": [2.5, None, 7.25, 11, 3.5, 9],
    "rain": [1, None, 3, None, None, 8],
    "Region": ["East", "East", "East", "East", "Süd  West", None],
    "seen": [date(2024, 1, 2), None, date(2024, 5, 6)] * 2,
}


def described(source, **keys):
    spec = Spec.from_dict({"source": keys})
    with open_source(source, spec.source) as opened:
        return describe(opened, spec)


@pytest.mark.parametrize(
    "backend", ["csv", "parquet", "sqlite", "postgresql", "mysql", "oracle", "arrow", "spark"]
)
def test_settings_mend_what_is_warned_of_in_every_engine(stored, backend):
    source = stored(backend, TABLE)
    marker, spelling = described(source).doubts
    assert marker.endswith("pass --missing sun=-999.")
    assert '"side" has 9 cells' in spelling
    assert spelling.endswith("pass --merge-levels side.")
    spec = Spec.from_dict({"source": SETTINGS})
    with open_source(source, spec.source) as opened:
        relation = relation_of(opened, spec)
        assert relation.read().table.slice(0, 6).to_pydict() == CLEANED
        assert relation.count([Filter("Region", "=", "Süd  West")]) == 5
        assert describe(opened, spec).warnings == ()


def test_settings_reach_a_file_that_is_cast_in_bulk_and_a_query_over_it(stored):
    path = stored("csv", pa.concat_tables([TABLE] * 200))
    spec = Spec.from_dict({"source": SETTINGS})
    with open_source(path, spec.source) as source:
        assert source.relation().read().table.slice(0, 6).to_pydict() == CLEANED
        query = source.relation(query="select sun, side, seen from t limit 2")
        assert query.read().table.to_pydict() == {
            name: CLEANED[name][:2] for name in ("Sunshine", "Region", "seen")
        }


@pytest.mark.parametrize("backend", ["csv", "sqlite", "postgresql"])
def test_a_rule_s_sql_selects_the_cleaned_rows_by_the_stored_names(stored, backend):
    spec = Spec.from_dict({"source": SETTINGS})
    tests = [
        Filter("Sunshine", "<", 5),
        Filter("Sunshine", "is-null"),
        Filter("rain", "<", 2),
        Filter("Region", "=", "East"),
        Filter("seen", "<", "2024-02-01"),
    ]
    with open_source(stored(backend, TABLE), spec.source) as source:
        relation = source.relation()
        frame = Frame(relation.read(), {column.name: column for column in relation.columns})
        queries = (f"select * from t where {sql_of([test], frame, ())}" for test in tests)
        assert [source.relation(query=query).count() for query in queries] == [10, 5, 5, 21, 10]


def test_a_display_name_leaves_links_and_linked_columns_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as database:
        database.executescript("""create table town(id integer primary key, size real);
            create table shop(town_id references town(id), size real);
            insert into town values (1, 50), (2, 70); insert into shop values (2, 3), (1, -1)""")
    names = {"town_id": "Where", "size": "Floor"}
    keys = {"table": "shop", "rename": names, "missing": {"Floor": [-1]}}
    spec = Spec.from_dict({"source": keys, "related": [{"table": "town", "summaries": ["size"]}]})
    with open_source(tmp_path / "t.db", spec.source) as source:
        rows = relation_of(source, spec).read().table.to_pydict()
    assert rows == {"Where": [2, 1], "Floor": [3, None], "town.size": [70, 50]}


def test_a_model_reads_new_rows_with_its_names_markers_and_spellings(tmp_path):
    result = fastmapdb.project(TABLE, spec={"source": SETTINGS})
    assert list(result.spec.attributes) == list(CLEANED)
    result.model.save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text(encoding="utf-8"))["version"] == 2
    model, rows = fastmapdb.Model.load(tmp_path / "m.json"), [1, 2, 8]  # Mostly EAST.
    np.testing.assert_allclose(model.transform(TABLE.take(rows)), result.coordinates[rows])
    again = fastmapdb.project(TABLE.take(rows), model=model)
    np.testing.assert_allclose(again.coordinates, result.coordinates[rows])


def test_flags_say_what_the_spec_does(stored, capfd):
    source = Spec.from_dict({"source": SETTINGS}).source
    assert fits_flags(source)
    assert run(["describe", stored("csv", TABLE), "--json", *as_flags(source)]) == 0
    columns = json.loads(capfd.readouterr().out)["columns"]
    assert [(c["name"], c["missing"], c["distinct"]) for c in columns] == [
        ("Sunshine", 5, 5),
        ("rain", 15, 3),
        ("Region", 4, 2),
        ("seen", 10, 2),
    ]
    assert not fits_flags(Spec.from_dict({"source": {"missing": ["<=0"]}}).source)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"rename": {"sunn": "S"}}, 'no column "sunn" for --rename. Did you mean "sun"'),
        ({"rename": {"sun": "rain"}}, 'Two columns would be called "rain"'),
        ({"rename": {"sun": "S"}, "missing": {"sun": [0]}}, "Use its new name"),
        ({"merge_levels": {"sides": True}}, 'no column "sides" for --merge-levels'),
    ],
)
def test_a_setting_for_the_wrong_column_is_refused(keys, error):
    with pytest.raises(DataError, match=error):
        described(TABLE, **keys)


@pytest.mark.parametrize("backend", ["csv", "sqlite", "postgresql", "oracle"])
def test_describing_and_fitting_give_the_same_warnings(stored, backend):
    ratios = [1.5, math.inf, -math.inf, math.nan, *range(26)]
    source = stored(backend, TABLE.append_column("a ratio", pa.array(ratios)))
    doubts = described(source).doubts
    assert 'Column "a ratio" has 2 infinite cells. They count as missing.' in doubts
    with open_source(source) as opened:
        surveyed = survey(opened.relation(), Spec(), (), silent)
        assert set(fit_and_place(surveyed, Spec()).warnings) == set(doubts)
    assert set(fastmapdb.project(source).warnings) == set(doubts)


@pytest.mark.parametrize(
    ("values", "marker"),
    [
        ([9999, 9999, 20, 35, 61], "9999"),
        ([-99.9, -12, 4, 20], "-99.9"),
        ([-999, -999, 300, 52_000], "-999"),
        ([-999, -870, -20, 400], None),
        ([999, 999, 499, 799, 99], None),
        ([99, 12, 25, 30], None),
    ],
)
def test_nines_are_doubted_only_apart_from_the_other_values(values, marker):
    advice = [shlex.split(doubt)[-1] for doubt in described(pa.table({"a b": values})).doubts]
    assert advice == ([f"a b={marker}."] if marker else [])


@pytest.mark.parametrize("key", ["sun", ("sun", "side")])
def test_a_mark_keeps_its_rows_when_its_key_is_renamed(key):
    marked = fastmapdb.project(TABLE).with_mark("Dull", [0, 4], key=key)
    renamed = fastmapdb.project(TABLE, spec=with_column_renamed(marked.spec, "sun", "hours"))
    assert renamed.marks[0].rows.tolist() == marked.marks[0].rows.tolist() != []
