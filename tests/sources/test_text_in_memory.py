"""The fast path for text files gives what the general path gives."""

import csv
from unittest import mock

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmapdb.base.errors import FastMapDBError
from fastmapdb.sources import open_source
from fastmapdb.sources.files.text_cache import in_memory
from fastmapdb.sources.rows import BATCH_ROWS, Sample
from fastmapdb.spec import Filter, SourceSpec

ODD = [
    *["x", "1.5", "1.234", "0x1F", "1_000", "007", "-01", "00.5", "+1", "-0", "-0.0", "1.", ".5"],
    *["1e5", "1E-3", "1e400", "1e-400", "1e", "01e2", "nan", "-nan", "NaN", "inf", "-Infinity"],
    *["9223372036854775807", "1" * 25, "1,5", "1,234", "$5", "5%", "1-", "--1", "1 000", "-", "."],
    *[" 1", "1 ", "\xa0a", "a\xa0", "à", "£", " ", "NA", "N/A", "?", "null", "None", "1", "0"],
    *["2021-02-29", "0000-01-01", "0999-01-01", "2020-1-1", "20200101", "2020-01-01", "43831"],
    *["2020-01-01T10", "2020-01-01 10:00", "2020-01-01T10:00:00Z", "2020-01-01 10:00+01"],
    *["2020-01-01 24:00:00", "2020-01-01 10:00:00.1234567", "tRUE", "true", "yes", "a\nb", '"'],
]
CLEAN = [
    st.integers(-(10**17), 10**17).map(str),
    st.integers(0, 2100).map(str),
    st.floats(-1e6, 1e6).map(repr),
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.floats(-999, 999).map("{:.3f}".format),
    st.dates().map(str),
    st.datetimes().map(str),
    st.datetimes().map(lambda moment: moment.isoformat("T", "minutes")),
    st.sampled_from(["true", "False", "TRUE"]),
    st.sampled_from(["north", "Zürich", "a, b", "US", "DE"]),
]


@st.composite
def column(draw):
    cells = draw(st.lists(draw(st.sampled_from(CLEAN)) | st.just(""), min_size=1, max_size=6))
    cells = (cells * 240)[:240]
    for odd in draw(st.lists(st.sampled_from(ODD), max_size=2)):
        cells[draw(st.sampled_from([0, 7, 238]))] = odd
    return cells


def written(folder, columns, delimiter=","):
    path = folder / "table.csv"
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, delimiter=delimiter)
        writer.writerow(["row", *(f"c{i}" for i in range(len(columns)))])
        writer.writerows(zip(range(len(columns[0])), *columns, strict=True))
    return path


def seen(path, smallest, kinds=None, options=None):
    """All that a user can learn of the file, where files from `smallest` bytes are held."""
    options = SourceSpec(header=True, **options or {})
    with (
        mock.patch.object(in_memory, "SMALLEST_FILE", smallest),
        open_source(path, options) as source,
    ):
        try:
            relation = source.relation(kinds=kinds)
        except FastMapDBError as error:
            return str(error)
        reads = [relation.read(), relation.read(None, [Filter("row", ">", 5)], Sample(9))]
        return (
            relation.columns,
            relation.warnings,
            relation.guesses,
            [(r.table.schema, repr(r.table.to_pydict()), r.index.tolist()) for r in reads],
            [{name: cells.to_pylist() for name, cells in r.unparsed.items()} for r in reads],
        )


@pytest.mark.slow
@settings(max_examples=12, deadline=None)
@given(
    columns=st.lists(column(), min_size=4, max_size=4),
    kind=st.sampled_from([None, None, "numeric", "currency", "date", "string", "categorical"]),
    delimiter=st.sampled_from(",;\t"),
    options=st.sampled_from([{}, {}, {}, {"decimal": ","}, {"date_order": "dmy"}]),
)
def test_both_paths_read_any_file_alike(tmp_path_factory, columns, kind, delimiter, options):
    path = written(tmp_path_factory.mktemp("held"), columns, delimiter)
    kinds = {"c0": kind} if kind else None
    general = seen(path, 1 << 40, kinds, options)
    assert seen(path, 0, kinds, options) == general
    with mock.patch.object(in_memory, "BUDGET", 0):
        assert seen(path, 0, kinds, options) == general


def test_numbers_typed_by_their_patterns_are_read_alike_by_both_paths(tmp_path):
    numbers = [(-1) ** n * n**3 * 0.07 for n in range(240)]
    notations = ["${:,.2f}", "{:.1f}%", " {:,.0f}", "({:.3f})", "{:08.2f}", "{:.2f} EUR", "{:.9f}"]
    columns = [[notation.format(number) for number in numbers] for notation in notations]
    columns.append([cell.translate({44: ".", 46: ","}) for cell in columns[0]])
    slips = ["£3", "x9", "-", "n/a", "0", "-0 EUR", "<5", "$ -"]
    for cells, odd in zip(columns, slips, strict=True):
        cells[220:222] = odd, ""
    path = written(tmp_path, columns)
    assert seen(path, 0) == seen(path, 1 << 40)


@pytest.mark.parametrize(
    "clean", ["12", "-0.25", "2020-03-04", "2020-03-04 05:06:07", "true", "north"]
)
def test_one_late_odd_cell_is_read_alike_by_both_paths(tmp_path, clean):
    columns = [[clean] * 210 + [odd, clean] for odd in ODD]
    cast = [
        cells for cells in columns if in_memory._CachedColumn.of(pa.chunked_array([cells])).values
    ]
    path = written(tmp_path, [*cast, columns[0]])  # The rest take the general path, like this one.
    assert seen(path, 0) == seen(path, 1 << 40)


def test_clean_columns_are_cast_in_bulk(tmp_path):
    cells = [["-3", "NA"], ["0.5", "1e-05"], ["2020-01-31", ""], ["True", "false"], ["a", "b"]]
    path = written(tmp_path, [column * 10_000 for column in [*cells, ["1", " 2"]]])
    with open_source(path) as source:
        assert list(source.relation()._clean) == ["row", "c0", "c1", "c2", "c3", "c4"]


def test_a_held_file_is_not_parsed_again(tmp_path):
    path = written(tmp_path, [["1.5", " a"] * 20_000, ["2", "3"] * 20_000])
    with open_source(path) as source:
        source.relation()
        path.unlink()
        relation = source.relation(kinds={"c1": "string"})
        assert relation.count([Filter("c0", "=", "a")]) == 20_000
        assert relation.profile()["c1"].max == "3"
        assert (
            source.relation(query='SELECT sum(c1) FROM "table"').read().table[0][0].as_py() == 1e5
        )


@pytest.mark.parametrize("budget", [100_000, 2_000_000], ids=["by its size", "while reading"])
def test_a_file_over_the_budget_is_held_on_disk(tmp_path, monkeypatch, budget):
    late = [["3"] * (BATCH_ROWS + 1) + [odd] for odd in ("2.5", "-")]
    path = written(tmp_path, [["1", "2"] * (BATCH_ROWS // 2 + 1), *late])
    monkeypatch.setattr(in_memory, "BUDGET", budget)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with open_source(path) as source:
        relation = source.relation(kinds={"c2": "currency"})
        assert not isinstance(relation, in_memory._CachedRelation)
        assert list(tmp_path.glob("*/*.parquet"))
        profiles = relation.profile()
    assert (profiles["c0"].mean, profiles["c1"].min, profiles["c2"].min) == (1.5, 2.5, 0)
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_leaves_the_file_to_be_parsed_for_each_query(tmp_path, monkeypatch):
    path = written(tmp_path, [["1", "2"] * 20_000])
    monkeypatch.setattr(in_memory, "BUDGET", 0)
    monkeypatch.setattr(
        in_memory, "write_columns", mock.Mock(side_effect=OSError("No space left on device"))
    )
    with open_source(path) as source:
        assert source.relation().profile()["c0"].mean == 1.5


def test_rows_keep_their_order_when_markers_are_looked_for_on_several_threads(tmp_path):
    path = written(tmp_path, [[" a", "N/A", "b"] * 150_000])
    with open_source(path) as source:
        relation = source.relation()
        whole = relation.read().table
        streamed = pa.concat_tables(part.table for part in relation.batches())
    assert streamed["row"].to_pylist() == list(range(450_000))
    assert whole["c0"].to_pylist() == ["a", None, "b"] * 150_000
