"""Which columns are taken to say who a person is."""

import pytest

from fastmapdb.attributes.personal import dispensable, personal_columns
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Profile


def personal(*names, distinct=900):
    figures = Profile(1000, 0, distinct, "a", "z", None, 12.0)
    return list(personal_columns([Column(n, "text") for n in names], dict.fromkeys(names, figures)))


@pytest.mark.parametrize(
    "name",
    ["FirstName", "surname", "Customer Name", "address_2", "BillingAddress", "E-Mail", "tel"],
)
def test_names_addresses_and_phone_numbers_are_personal(name):
    assert personal(name) == [name]


@pytest.mark.parametrize("name", ["Product Name", "name", "ip_address", "City", "email_provider"])
def test_other_text_is_not(name):
    assert personal(name) == []


def test_a_bare_name_is_personal_among_people_and_a_category_never():
    assert personal("name", "sex") == ["name"]
    assert personal("phone", distinct=3) == []


def test_personal_columns_stay_where_too_few_others_would_be_left():
    held = {"surname": "a personal name"}
    assert dispensable(held, ["surname", "age"]) == {}
    assert dispensable(held, ["surname", "age", "city"]) == held
