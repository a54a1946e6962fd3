"""Every summary of linked and of grouped rows, against pandas, on every engine."""

from urllib.parse import urlsplit

import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import fastmapdb
from fastmapdb import Spec, SpecError
from fastmapdb.sources import Sample, open_source
from fastmapdb.sources.related import relation as derived_relations
from fastmapdb.sources.related.offers import Offers
from fastmapdb.sources.related.per import rows_behind
from fastmapdb.sources.related.words import row_noun
from fastmapdb.spec import Filter
from fastmapdb.spec.column_settings import with_column_renamed
from tests import backends, servers
from tests.shop import shop_tables, store_files

TABLES = shop_tables()
CUSTOMERS, ORDERS, PRODUCTS = (table.to_pandas() for table in TABLES.values())
ORDERS = ORDERS.assign(amount=ORDERS.amount.astype(float), day=pd.to_datetime(ORDERS.day))
NUMBERS = [f"{c}.{f}" for c in ("amount", "weight", "items") for f in ("sum", "mean", "min", "max")]
CATEGORIES = [f"{c}.{f}" for c in ("channel", "items") for f in ("mode", "distinct", "share")]
EVERY_SUMMARY = ["count", *NUMBERS, "day.min", "day.max", *CATEGORIES]
ENGINES = [*backends.FILES, "postgresql", "mysql", "oracle", "spark"]


def by_pandas(rows, keys, summaries):
    groups, columns = rows.groupby(keys, dropna=False), {}
    for summary in summaries:
        name, _, function = summary.partition(".")
        if summary == "count":
            columns[summary] = groups.size()
        elif function == "share":
            levels = rows[name].dropna().unique()
            tests = {level: rows[name] == level for level in levels} | {"other": rows[name].isna()}
            for level, test in tests.items():
                marked = rows.assign(test=test).groupby(keys, dropna=False)
                columns[f"{summary}.{level}"] = marked.test.mean()
        elif function == "mode":
            columns[summary] = groups[name].agg(lambda cells: cells.mode().min())
        else:
            columns[summary] = groups[name].agg({"distinct": "nunique"}.get(function, function))
    return pd.DataFrame(columns)


def joined(left, key, summaries, prefix):
    totals = [name for name in summaries if name == "count" or name.endswith(".sum")]
    matched = summaries[summaries.index.notna()].reindex(left[key]).reset_index(drop=True)
    return left.join(matched.fillna(dict.fromkeys(totals, 0)).add_prefix(prefix))


def assert_same(relation, expected):
    actual = relation.read().table.to_pandas()
    assert sorted(actual) == sorted(expected)
    for column in relation.columns:
        ours, theirs = actual[column.name], expected[column.name]
        if column.type == "date":
            ours, theirs = pd.to_datetime(ours), pd.to_datetime(theirs)
        if column.type in ("date", "text"):
            assert ours.dropna().to_dict() == theirs.dropna().to_dict(), column.name
        else:
            assert_allclose(ours.astype(float), theirs.astype(float), 1e-11, err_msg=column.name)


@pytest.mark.on_spark
@pytest.mark.parametrize("engine", ENGINES)
def test_every_summary_of_links_and_keys_is_that_of_pandas(engine, linked, derived):
    source = linked(engine, TABLES)
    web = {"column": "channel", "op": "=", "value": "web"}
    relation = derived(
        source,
        "customers",
        {"table": "orders", "summaries": EVERY_SUMMARY},
        {"table": "orders", "name": "web", "summaries": ["amount.sum"], "filters": [web]},
        {"table": "products", "summaries": ["price.mean", "category.share"]},
    )
    bought = ORDERS.merge(PRODUCTS, left_on="product_id", right_on="id")
    expected = CUSTOMERS
    for prefix, rows, summaries in (
        ("orders.", ORDERS, EVERY_SUMMARY),
        ("web.", ORDERS[ORDERS.channel == "web"], ["amount.sum"]),
        ("products.", bought, ["price.mean", "category.share"]),
    ):
        expected = joined(expected, "id", by_pandas(rows, "customer_id", summaries), prefix)
    assert_same(relation, expected)
    assert relation.warnings[0].startswith(
        '"orders" has 2 rows with no "customer_id", and 3 rows whose "customer_id" is not in'
    )

    per = ["customer_id", "day.month"]
    grouped = derived(source, "orders", per=per, summaries=EVERY_SUMMARY, constants=[])
    months = ORDERS.assign(**{"day.month": ORDERS.day.dt.to_period("M").dt.start_time})
    assert_same(grouped, by_pandas(months, per, EVERY_SUMMARY).reset_index())


@pytest.mark.parametrize("engine", ENGINES)
def test_a_link_to_one_row_gives_its_columns_and_keeps_every_row(engine, linked, derived):
    source = linked(engine, TABLES)
    theirs = CUSTOMERS.set_index("id")
    assert_same(
        derived(source, "orders", "customers"), joined(ORDERS, "customer_id", theirs, "customers.")
    )
    shop = {"column": "channel", "op": "=", "value": "shop"}
    years = derived(source, "orders", per="day.year", summaries="amount.sum", filters=[shop])
    rows = ORDERS[ORDERS.channel == "shop"].assign(**{"day.year": ORDERS.day.dt.year})
    expected = by_pandas(rows, "day.year", ["count", "amount.sum"]).reset_index()
    assert_same(years, expected.assign(channel="shop"))
    for row in years.read().table.to_pylist():
        assert len(rows_behind(years, row)) == row["count"]


def test_the_defaults_say_how_many_how_much_how_recently_and_of_what(linked):
    offers = Offers(linked("sqlite", TABLES), Spec.from_dict({"source": {"table": "customers"}}))
    orders, products = (offers.contents(offer.related) for offer in offers.listed())
    assert orders.defaults == ("count", "amount.sum", "weight.sum", "day.max", "channel.share")
    assert set(EVERY_SUMMARY) < set(orders.possible)
    assert orders.each == "about 6 orders each"
    assert products.defaults == ("price.mean", "category.share")
    assert products.each == "by way of about 6 orders each"


@pytest.mark.parametrize(
    ("table", "one", "many"),
    [
        ("InvoiceLine", "invoice line", "invoice lines"),
        ("shop.tbl_categories", "category", "categories"),
        ("CITY", "city", "cities"),
        ("address", "address", "addresses"),
        ("purchases", "purchase", "purchases"),
        ("staff", "staff row", "staff rows"),
    ],
)
def test_rows_are_called_after_their_table(table, one, many):
    assert (row_noun(table, plural=False), row_noun(table)) == (one, many)


def test_kept_rows_are_filtered_and_sampled_as_the_database_would(linked, derived, monkeypatch):
    source, filters = linked("duckdb", TABLES), [Filter("orders.count", ">", 5)]

    def answers():
        relation = derived(source, "customers", "orders")
        drawn = relation.numbered(relation.read(["id"], filters, Sample(6, 3)), filters)
        profile = relation.profile(["orders.amount.sum"], filters)["orders.amount.sum"]
        places = drawn.index.tolist(), drawn.numbers.tolist()
        return drawn.table.to_pydict(), places, relation.count(filters), profile.max

    kept = answers()
    monkeypatch.setattr(derived_relations, "_KEPT_CELLS", 0)
    assert kept == answers()


def test_a_key_keeps_its_constant_columns_and_equal_amounts_stay_equal(derived):
    flat = {"who": list("aabbb"), "town": list("xxyyy"), "paid": [0.1, 0.2, 0.15, 0.1, 0.05]}
    relation = derived(open_source(pa.table(flat)), None, per="who")
    expected = {"who": ["a", "b"], "count": [2, 3], "paid.sum": [0.3, 0.3], "town": ["x", "y"]}
    assert relation.read().table.to_pydict() == expected


@pytest.mark.parametrize(
    ("related", "words"),
    [
        (["order"], 'no table "order".*Did you mean "orders".*"orders", "products"'),
        ([{"table": "orders", "summaries": "day.sum"}], 'choices are "day.min", "day.max"'),
        ([{"table": "orders", "summaries": "amont.sum"}], 'Did you mean "amount.sum"'),
        ([{"table": "orders", "summaries": "amount"}], "A row may have several"),
        ([{"table": "orders", "on": {"id": "day"}}], "cannot be matched"),
        ([{"table": "orders", "levels": {"items": [1]}}], '"items.share" is no summary'),
        (["orders", "orders"], "Give each a name"),
    ],
)
def test_a_wrong_link_is_an_error_that_lists_the_choices(linked, derived, related, words):
    with pytest.raises(SpecError, match=words):
        derived(linked("sqlite", TABLES), "customers", *related)


def test_display_names_reach_summaries_and_leave_linked_tables_alone(tmp_path):
    shop = store_files("sqlite", TABLES, tmp_path)
    rename = {"id": "number", "orders.count": "visits"}
    spec = {"source": {"rename": rename, "missing": {"orders.items": ["3"]}}}
    spec["related"] = [{"table": "orders", "summaries": ["count", "id.max", "items.max"]}]
    rows = fastmapdb.project(shop, "customers", spec).rows.table.to_pandas()
    assert list(rows) == ["number", "age", "region", "visits", "orders.id.max", "orders.items.max"]
    assert (rows.visits.sum(), rows["orders.items.max"].max()) == (195, 2)

    fitted = fastmapdb.project(shop, "orders", {"source": {"per": "customer_id"}})
    renamed = with_column_renamed(fitted.spec, "amount", "paid")
    again = fastmapdb.project(spec=with_column_renamed(renamed, "customer_id", "who"))
    assert again.rows.table.column_names[:3] == ["who", "count", "paid.sum"]
    assert_allclose(again.coordinates, fitted.coordinates)


def test_the_known_values_of_public_tables(data, derived):
    with open_source(data / "Chinook_Sqlite.sqlite") as source:
        customers = derived(source, "Customer", "Invoice", "Genre").read().table
        albums = derived(source, "Artist", "Album").read().table["Album.count"].to_pylist()
    sixth = customers.to_pylist()[5]
    assert (len(customers), sixth["Invoice.count"], sixth["Invoice.Total.sum"]) == (59, 7, 49.62)
    assert str(sixth["Invoice.InvoiceDate.max"]).startswith("2025-11-13")
    assert sixth["Genre.Name.share.Rock"] == 10 / 38
    assert (len(albums), albums.count(0)) == (275, 71)
    with open_source(data / "superstore-semicolon.csv") as source:
        rows = derived(source, None, per="Customer ID").read().table.to_pylist()
    (row,) = (row for row in rows if row["Customer ID"] == "CG-12520")
    assert (len(rows), row["count"], row["Sales.sum"]) == (793, 5, 1148.78)


@pytest.mark.parametrize("engine", ["spark"])
def test_sparks_executors_place_summarised_rows(engine, linked, tmp_path):
    source, files = linked(engine, TABLES), linked("parquet", TABLES)
    spec, path = {"related": ["orders"]}, tmp_path / "placed.parquet"
    expected = fastmapdb.project(files, "customers", spec)
    fastmapdb.project_to(source, path, "customers", spec)
    placed = pd.read_parquet(path)
    assert list(placed)[:-3] == expected.rows.table.column_names
    assert_allclose(placed.iloc[:, -3:], expected.coordinates, atol=1e-6)


def test_postgresql_keeps_the_tables_order_while_its_workers_sum(postgres_url, derived):
    eager = ("parallel_setup_cost", "parallel_tuple_cost", "min_parallel_table_scan_size")
    database = urlsplit(postgres_url).path[1:]
    servers.execute(
        postgres_url,
        "".join(f'ALTER DATABASE "{database}" SET {name} = 0;' for name in eager)
        + "CREATE TABLE customers AS SELECT -i AS id FROM generate_series(1, 60000) i;"
        "CREATE TABLE orders AS SELECT id AS customer_id FROM customers WHERE id % 2 = 0; ANALYZE",
    )
    with open_source(postgres_url) as source:
        rows = derived(source, "customers", "orders").read().table
    assert rows["id"].to_pylist() == list(range(-1, -60001, -1))
    assert rows["orders.count"].to_pylist() == [0, 1] * 30000
