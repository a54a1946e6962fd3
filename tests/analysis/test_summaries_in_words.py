"""Rules, explanations and reasons speak of summaries in words, here on the demo's transactions."""

import re

import numpy as np
import pytest

import fastmapdb
from fastmapdb.analysis.rules.columns import NumberColumn
from fastmapdb.analysis.rules.wording import condition_words
from fastmapdb.attributes.wording import column_title
from fastmapdb.projection.outlier_reasons import Reason
from fastmapdb.sources import open_source
from fastmapdb.sources.column import Column, Derivation
from fastmapdb.spec import Filter


def summary(column, function, level=None, type_="number", link="Invoice", table="Invoice"):
    name = ".".join(part for part in (link, column, function, level) if part and part != "value")
    return Column(name, type_, derived=Derivation(link, column, function, level, table))


COUNT = summary(None, "count", type_="integer")
JAZZ = summary("Name", "share", "Jazz", link="Genre", table="Genre")


@pytest.mark.parametrize(
    ("column", "title"),
    [
        (summary("Amount", "sum"), "total Amount of invoices"),
        (summary("InvoiceDate", "max", type_="date"), "latest InvoiceDate"),
        (summary(None, "count", link="Recent"), "number of invoices (Recent)"),
        (summary("Name", "share", link="Genre", table="Genre"), "share of other genres"),
        (summary("Size", "share", "XL"), "share of Size XL"),
        (summary("City", "value", link="Customer", table="Customer"), "customer's City"),
        (summary("Sales", "mean", link=None, table=None), "average Sales"),
        (Column("Visits", "integer", derived=COUNT.derived), "Visits"),  # The user's own name.
    ],
)
def test_a_summary_has_a_title(column, title):
    assert column_title(column) == title


@pytest.mark.parametrize(
    ("column", "op", "value", "words"),
    [
        (COUNT, ">", 12, "over 12 invoices"),
        (COUNT, "<", 1, "no invoices"),
        (COUNT, "<=", 1, "up to 1 invoice"),
        (JAZZ, ">", 0.6, "mostly Jazz"),
        (JAZZ, ">=", 0.5, "50% or more Jazz"),  # A row with just half passes.
        (JAZZ, "<=", 0, "no Jazz"),
        (JAZZ, "between", (0.1, 0.35), "10% to 35% Jazz"),
    ],
)
def test_a_condition_on_a_count_or_a_share(column, op, value, words):
    values = NumberColumn(column, np.array([0, 0.5, 0.9]))
    assert condition_words(values, Filter(column.name, op, value), ()) == words


def test_reasons_count_rows_and_give_shares_as_percentages():
    reason = Reason(COUNT.name, 1.0, "12", "7").worded_for(COUNT)
    assert reason.text == "12 invoices against 7 nearby"
    reason = Reason(JAZZ.name, 1.0, "0.62", "0.03", "0").worded_for(JAZZ)
    assert reason.text == "mostly Jazz: 62% against 3% nearby, 0% overall"
    assert reason.to_json()["attribute"] == "Genre.Name.share.Jazz"


def test_the_demo_s_gamblers_show_only_in_its_transactions():
    result = fastmapdb.project(
        "demo", spec={"class": "status", "related": [{"table": "transactions"}]}
    )
    groups = result.groups()
    place = next(at for at, name in enumerate(groups.names) if name.endswith("mostly betting"))
    with open_source("demo") as source:
        query = f"SELECT * FROM customers WHERE {groups[place].sql}"
        assert source.relation(query=query).count() == groups[place].size > 100
    contrasts = {contrast.name: contrast for contrast in result.explain(groups.labels == place)}
    assert re.fullmatch(
        r"median \d\d transactions against 16", contrasts["transactions.count"].words
    )
    assert contrasts["transactions.category.share.betting"].words.startswith("mostly betting, ")
    gambles = np.asarray(result.rows.table["transactions.count"]) > 45
    assert max(c.score for c in result.explain(gambles) if "." not in c.name) < 0.3
