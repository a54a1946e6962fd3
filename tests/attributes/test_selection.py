import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.attributes.description import describe
from fastmapdb.attributes.selection import CONSTANT, COUNTER, EMPTY, FREE_TEXT, IDENTIFIER
from fastmapdb.sources import open_source
from fastmapdb.spec import SourceSpec, Spec


def choices(source, table=None):
    """The default kinds and reasons, which `project` and `describe` must agree on."""
    result = fastmapdb.project(source, table)
    kinds = {column.name: column.kind for column in result.model.attributes}
    with open_source(source) as opened:
        columns = describe(opened, Spec(source=SourceSpec(table=table))).columns
    assert {column.name: column.kind for column in columns if not column.left_out} == kinds
    assert {
        column.name: column.left_out for column in columns if column.left_out
    } == result.left_out
    return kinds, result.left_out


def named(kinds, kind):
    return [name for name in kinds if kinds[name] == kind]


@pytest.mark.parametrize(
    ("file", "table", "strings", "categories", "left_out"),
    [
        ("house-votes-84.data", None, [], [f"column_{i}" for i in range(1, 18)], {}),
        ("iris.data", None, [], ["column_5"], {}),
        ("baby.csv", None, [], ["Maternal Smoker"], {}),
        (
            "titanic.csv",
            None,
            ["Name", "Ticket", "Cabin"],
            ["Sex", "Embarked"],
            {"PassengerId": IDENTIFIER},
        ),
        (
            "penguins-raw.csv",
            None,
            [],
            ["studyName", "Species", "Island", "Clutch Completion", "Sex"],
            {
                "Sample Number": IDENTIFIER,
                "Region": CONSTANT,
                "Stage": CONSTANT,
                "Individual ID": IDENTIFIER,
                "Comments": FREE_TEXT,
            },
        ),
        (
            "febrl-dataset1.csv",
            None,
            ["given_name", "surname", "address_1", "address_2", "suburb"],
            ["state"],
            dict.fromkeys(["rec_id", "street_number", "postcode", "soc_sec_id"], IDENTIFIER),
        ),
        (
            "financials-accounting.csv",
            None,
            [],
            ["Segment", "Country", "Product", "Discount Band", "Month Name"],
            {},
        ),
        (
            "superstore-semicolon.csv",
            None,
            [],
            [
                *("Ship Mode", "Customer Name", "Segment", "City", "State", "Region"),
                *("Category", "Sub-Category", "Product Name"),
            ],
            {"Country/Region": CONSTANT}
            | dict.fromkeys(
                ["Row ID", "Order ID", "Customer ID", "Postal Code", "Product ID"], IDENTIFIER
            ),
        ),
        (
            "uk-newcastle-invoices-2015-06.csv",
            None,
            [],
            [
                *("Directorate", "Service Area", "Group Description", "Supplier Name"),
                *("Cap/Rev", "Cost Centre", "Cost Centre Name"),
            ],
            {"Internal Ref": IDENTIFIER},
        ),
        (
            "Chinook_Sqlite.sqlite",
            "Invoice",
            [],
            ["BillingAddress", "BillingCity", "BillingState", "BillingCountry"],
            dict.fromkeys(["InvoiceId", "CustomerId", "BillingPostalCode"], IDENTIFIER),
        ),
    ],
)
def test_real_tables_get_fitting_attributes(data, file, table, strings, categories, left_out):
    kinds, reasons = choices(data / file, table)
    assert (named(kinds, "string"), named(kinds, "categorical")) == (strings, categories)
    assert reasons == left_out


def test_each_kind_of_poor_column_is_left_out_with_its_reason():
    random = np.random.default_rng(0)
    table = pa.table(
        {
            "n": np.arange(1, 101),
            "customerID": random.integers(0, 50, 100),
            "Internal Ref": random.integers(0, 50, 100),
            "same": [7] * 100,
            "blank": pa.nulls(100, pa.float64()),
            "story": [f"{i} " + "word " * 20 for i in range(100)],
            "tags": [[1]] * 100,
            "paid": random.random(100),
            "Month Number": random.integers(1, 13, 100),
            "country_code": random.choice(["de", "fr"], 100),
        }
    )
    kinds, reasons = choices(table)
    assert list(kinds) == ["paid", "Month Number", "country_code"]
    assert "has no difference" in reasons.pop("tags")
    assert list(reasons.values()) == [COUNTER, IDENTIFIER, IDENTIFIER, CONSTANT, EMPTY, FREE_TEXT]


def test_a_table_of_identifiers_alone_is_projected_with_a_warning():
    result = fastmapdb.project(pa.table({"id": [1, 2, 4]}))
    assert np.ptp(result.coordinates[:, 0]) > 0
    assert '"id"' in result.warnings[0]


def test_a_skewed_attribute_gets_a_hint():
    random = np.random.default_rng(0)
    table = pa.table({"amount": random.lognormal(0, 2, 2000), "height": random.normal(size=2000)})
    assert fastmapdb.project(table).hints == ('"amount" is heavily skewed; try transform = "log".',)
