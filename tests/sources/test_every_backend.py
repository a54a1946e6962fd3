"""What every kind of source must do alike."""

import math
import re
from contextlib import ExitStack
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.base.errors import DataError, SourceError, SpecError
from fastmapdb.sources import Profile, Sample, open_source
from fastmapdb.spec import Filter
from tests.backends import ENGINES, ORACLES

PEOPLE = pa.table(
    {
        "id": [0, 1, 2, 3, 4],
        "x": [1.5, math.nan, -2.0, math.inf, None],
        "name": ["O'Neil", "50%_off", "é", "Zed", None],
        "day": [date(2020, 1, 31), date(1969, 7, 20), None, date(2020, 2, 1), date(2020, 2, 29)],
        "at": [
            datetime(2020, 1, 31, 18, 30),
            datetime(1969, 7, 20, 20, 17, 1, 5),
            datetime(2020, 1, 31),
            datetime(2020, 2, 1),
            None,
        ],
        "zoned": [datetime(2020, 1, 1, hour, tzinfo=UTC) for hour in range(5)],
        "ok": [True, False, None, True, False],
        "big": [2**53 + 1, 2**53, -(2**62), None, 7],
    }
)
FILTERS = [
    ("x", ">", "0", [0]),
    ("x", "!=", 1.5, [2]),
    ("x", "is-null", None, [1, 3, 4]),
    ("x", "not-null", None, [0, 2]),
    ("id", "between", ("1", "3"), [1, 2, 3]),
    ("id", "<", "1.5", [0, 1]),
    ("id", "<", "1e30", [0, 1, 2, 3, 4]),
    ("id", "in", (), []),
    ("big", "=", str(2**53 + 1), [0]),
    ("big", "not-in", ("7", "8"), [0, 1, 2]),
    ("name", "=", "O'Neil", [0]),
    ("name", "=", "zed", []),
    ("name", "=", "\\' OR 1=1 --", []),
    ("name", "<", "a", [0, 1, 3]),
    ("name", "contains", "%", [1]),
    ("name", "contains", "_", [1]),
    ("name", "contains", "z", []),
    ("name", "in", ("é", "Zed"), [2, 3]),
    ("day", ">=", "2020-02-01", [3, 4]),
    ("day", "<", "2020-01-31 00:01", [0, 1]),
    ("at", "=", "2020-01-31", [0, 2]),
    ("at", "<=", date(2020, 1, 31), [0, 1, 2]),
    ("at", ">", "2020-01-31T00:00", [0, 3]),
    ("at", "in", ("1969-07-20", "2020-02-01 00:00"), [1, 3]),
    ("zoned", "=", "2020-01-01T03:00+02:00", [1]),
    ("ok", "=", "True", [0, 3]),
    ("ok", "!=", True, [1, 4]),
]


@pytest.fixture
def source_of(stored, backend):
    with ExitStack() as stack:
        yield lambda table: stack.enter_context(open_source(stored(backend, table, "data")))


@pytest.mark.on_spark
def test_values_and_types_come_back(source_of):
    relation = source_of(PEOPLE).relation()
    types = ["integer", "number", "text", "date", "date", "date", "boolean", "integer"]
    assert [column.type for column in relation.columns] == types
    exact = PEOPLE.drop_columns("x")
    assert relation.read(exact.column_names).table.to_pydict() == exact.to_pydict()
    assert relation.warnings == ()
    assert relation.head(2).table["id"].to_pylist() == [0, 1]
    assert len(relation.head(0)) == 0
    assert len(relation.read([])) == 5


@pytest.mark.on_spark
def test_numbers_are_bit_identical(source_of, backend):
    random = np.random.default_rng(0)
    floats = random.normal(size=3000) * 10.0 ** random.integers(-300, 300, 3000)
    floats[:3] = 5e-324, 1.7976931348623157e308, 0.1 + 0.2
    decimals = [Decimal(int(n)).scaleb(-7) for n in random.integers(-(10**18), 10**18, 3000)]
    rows = source_of(pa.table({"f": floats, "d": decimals})).relation().read().table
    assert rows["f"].to_numpy().tobytes() == floats.tobytes()
    if backend != "sqlite":  # It has no decimals, and rounds them in its own way as it stores them.
        assert rows["d"].to_numpy().tobytes() == np.array(decimals, float).tobytes()


@pytest.mark.on_spark
@pytest.mark.only_on(*ENGINES)
def test_filters_mean_the_same(source_of):
    relation = source_of(PEOPLE).relation()
    for column, op, value, expected in FILTERS:
        filters = [Filter(column, op, value)]
        assert relation.read(["id"], filters).table["id"].to_pylist() == expected, filters
        assert relation.count(filters) == len(expected), filters
    assert relation.count([Filter("ok", "=", "yes"), Filter("id", ">", 0)]) == 1


@pytest.mark.on_spark
@pytest.mark.only_on(*ENGINES)
def test_a_wrong_filter_or_name_is_explained(source_of):
    source = source_of(PEOPLE)
    relation = source.relation()
    for wrong, message in [
        (Filter("x", ">", "abc"), 'holds numbers.*"abc"'),
        (Filter("day", ">", "31/12/2020"), "holds dates"),
        (Filter("ok", "=", "maybe"), "true or false"),
        (Filter("x", "contains", "1"), "does not hold text"),
        (Filter("nme", "=", "a"), 'Did you mean "name"'),
    ]:
        with pytest.raises(DataError, match=message):
            relation.read(filters=[wrong])
    with pytest.raises(SourceError, match=r'Did you mean "(data|DATA)"'):
        source.relation("dta")


@pytest.mark.on_spark
def test_no_rows_is_one_empty_batch_of_the_same_schema(source_of):
    relation = source_of(PEOPLE).relation()
    nothing = [Filter("id", "<", 0)]
    (batch,) = relation.batches(filters=nothing, sample=Sample(3))
    assert len(batch) == 0
    assert batch.table.schema == relation.read().table.schema
    assert relation.profile(["at"], nothing) == {"at": Profile(0, 0, 0)}


@pytest.mark.on_spark
def test_profile_leaves_out_what_is_not_finite(source_of):
    profiles = source_of(PEOPLE).relation().profile()
    assert profiles["x"] == Profile(5, 3, 2, -2.0, 1.5, -0.25)
    assert profiles["name"] == Profile(5, 1, 4, "50%_off", "é", mean_length=4.25)
    assert profiles["ok"] == Profile(5, 1, 2, False, True)
    assert (profiles["day"].min, profiles["day"].max) == (date(1969, 7, 20), date(2020, 2, 29))
    assert profiles["zoned"].mean == datetime(2020, 1, 1, 2, tzinfo=UTC)
    assert profiles["big"].max == 2**53 + 1


@pytest.mark.on_spark
def test_awkward_names_work(source_of, backend):
    names = ["Order", "a. b", "50%", 'say "hi"', "a?", ":x", "count", "$1", "%s", "v0", "c1"]
    if backend in ORACLES:  # No name there can hold a double quote.
        names.remove('say "hi"')
    table = pa.table({name: [place, 99] for place, name in enumerate(names)})
    relation = source_of(table).relation()
    filters = [Filter(name, "=", place) for place, name in enumerate(names)]
    assert relation.read(filters=filters, sample=Sample(5)).table == table.slice(0, 1)
    assert list(relation.profile()) == names


@pytest.mark.on_spark
@pytest.mark.only_on(*ENGINES, "parquet")
def test_a_seed_draws_the_same_sample_everywhere(source_of):
    table = pa.table({"id": np.arange(150_000)})
    filters = [Filter("id", "not-in", tuple(range(0, 300, 3)))]
    relation = source_of(table).relation()
    drawn = relation.read(filters=filters, sample=Sample(500, seed=7)).table["id"].to_pylist()
    expected = open_source(table).relation().read(filters=filters, sample=Sample(500, seed=7))
    assert drawn == expected.positions.tolist() == sorted(set(drawn))
    assert len(drawn) == 500
    whole = relation.read(filters=filters).table["id"].to_numpy()
    assert len(whole) == 149_900
    assert (np.diff(whole) > 0).all()


@pytest.mark.on_spark
@pytest.mark.only_on(*ENGINES, "parquet")
def test_batches_carry_their_positions_and_survive_other_statements(source_of):
    relation = source_of(pa.table({"id": np.arange(150_000)})).relation()
    seen = 0
    for batch in relation.batches():
        assert (batch.index == batch.table["id"].to_numpy()).all()
        assert relation.count([Filter("id", "<", 3)]) == 3
        seen += len(batch)
    assert seen == 150_000


@pytest.mark.parametrize(
    "n",
    [
        pytest.param(
            299,
            marks=[pytest.mark.on_spark, pytest.mark.only_on("csv", "parquet", "pandas", "polars")],
        ),
        pytest.param(4000, marks=pytest.mark.only_on(*ENGINES)),
    ],
    ids=["checked in Python", "checked in SQL"],
)
def test_text_is_typed_by_all_of_its_cells(source_of, n):
    table = pa.table(
        {
            "n": [*map(str, range(n)), "x"],
            "late_fraction": ["1"] * n + ["2.5"],
            "late_start": [None] * n + ["2020-02-29 10:00"],
            "zip": ["10115"] * n + ["01067"],
            "long": ["1"] * n + [str(2**64)],
            "day": ["2021-02-28"] * (n - 1) + ["NA", "2021-02-29"],
            "paid": ["$1,234.50"] * n + ["-$3"],
            "not_a_date": ["41_10_1"] * (n + 1),
        }
    )
    source = source_of(table)
    relation = source.relation()
    types = ["integer", "number", "date", "text", "text", "date", "money", "text"]
    assert [column.type for column in relation.columns] == types
    assert f'1 cell is not a number, such as "x" in row {n + 1:,}' in relation.warnings[0]
    last = relation.read(filters=[Filter("late_fraction", ">", "2")])
    values = [None, 2.5, datetime(2020, 2, 29, 10), "01067", str(2**64), None, -3.0, "41_10_1"]
    assert list(last.table.to_pylist()[0].values()) == values
    unparsed = {name: cells.to_pylist() for name, cells in last.unparsed.items()}
    assert unparsed == {"n": ["x"], "day": ["2021-02-29"]}
    assert relation.read().unparsed["day"].null_count == n
    assert relation.profile(["n"])["n"] == Profile(n + 1, 1, n, 0, n - 1, (n - 1) / 2)

    forced = source.relation(kinds={"n": "string", "zip": "numeric", "absent": "date"})
    assert forced.read(["n", "zip"]).table.to_pylist()[-1] == {"n": "x", "zip": 1067}
    with pytest.raises(DataError, match='"not_a_date" cannot be date'):
        source.relation(kinds={"not_a_date": "date"})


@pytest.mark.on_spark
def test_every_accepted_spelling_gives_its_value(source_of, backend):
    moments = [
        *("2000-02-29", "2020-01-01T10:00", "0987-01-01 10:00:01.25", "2020-01-01T10:00:00Z"),
        *("2020-01-01 10:00:00+02", "2020-01-01T10:00:00.5-0330", "2020-01-01 10:00:00+05:45"),
    ]
    numbers = ["+5", "5.", ".5", "-1E+03", "\N{NO-BREAK SPACE}2 ", "-Infinity", "9" * 25]
    rows = source_of(pa.table({"at": moments, "x": numbers})).relation().read().table
    expected = [datetime.fromisoformat(text) for text in moments]
    assert rows["at"].to_pylist() == [at.replace(tzinfo=at.tzinfo or UTC) for at in expected]
    values = [float(text) for text in numbers]
    values[5] = None if backend == "mysql" else values[5]  # It has no infinity.
    assert rows["x"].to_pylist() == values


@pytest.mark.only_on(*ENGINES)
def test_a_wide_table_works(source_of):
    table = pa.table({f"x{place}": [place, 0] for place in range(90)})
    relation = source_of(table).relation()
    assert relation.read().table == table
    assert [profile.max for profile in relation.profile().values()] == list(range(90))


@pytest.mark.on_spark
def test_markers_are_missing_only_in_text_files(source_of, backend):
    cells = ["y", "?", "", " n "]
    rows = source_of(pa.table({"id": [1, 2, 3, 4], "vote": cells})).relation().read()
    cells[2] = None if backend in ORACLES else ""
    assert rows.table["vote"].to_pylist() == (["y", None, None, "n"] if backend == "csv" else cells)


@pytest.mark.on_spark
def test_a_query_runs_as_written(source_of, backend):
    source = source_of(PEOPLE)
    query = "select id + 1 as \"a?\", ':x ? %s;' as b from data where name like '%e%'; -- end"
    if backend in ORACLES:  # It reads a name without quotes in upper case.
        query = re.sub(r"\b(id|b|name)\b", r'"\1"', query)
    if backend == "spark":
        query = query.replace('"', "`")
    if backend == "mysql":  # The table's collation, which ignores accents, holds in a user's query.
        query = query.replace("like", "like binary")
    rows = source.relation(query=query).read(filters=[Filter("a?", ">", "1")])
    assert rows.table.to_pylist() == [{"a?": 4, "b": ":x ? %s;"}]
    with pytest.raises(SourceError, match=r"nowhere|NOWHERE"):
        source.relation(query="select nowhere from data")


@pytest.mark.on_spark
def test_a_query_cannot_write(source_of):
    source = source_of(PEOPLE)
    for query in (
        "delete from data",
        "select 1; drop table data",
        "with gone as (delete from data returning id) select * from gone",
        "select (1",
        " -- nothing",
    ):
        with pytest.raises((SpecError, SourceError)):
            source.relation(query=query).read()
    assert source.relation().count() == 5
