"""`fastmapdb outliers`."""

import json

import pytest


def test_the_largest_invoice_comes_first(command, data):
    ran = command("outliers --top 3", data / "uk-newcastle-invoices-2015-06.csv")
    assert ran.status == 0
    assert ran.out.splitlines()[1].split()[0] == "5855"
    assert "Total: 6,324,460 against" in ran.out.splitlines()[1]


def test_the_demos_planted_oddities_are_its_top_ten(command):
    outliers = json.loads(command("outliers demo --json").out)["outliers"]
    assert sorted(outlier["reasons"][0]["attribute"] for outlier in outliers) == sorted(
        ["balance"] * 3 + ["income", "card_spend", "payments"] * 2 + ["age"]
    )


def test_rows_are_written_with_their_reasons(command, folder):
    with (folder / "people.csv").open("a") as stream:
        stream.write("400,3,red,a\n")
    ran = command("outliers people.csv --columns age,balance --top 2 -o - -o odd.csv")
    first = ran.rows[0]
    assert (len(ran.rows), first["team"], first["fastmap_row"]) == (2, "a", "61")
    assert first["fastmap_reasons"].startswith("age: 400 against")
    assert (folder / "odd.csv").read_text().splitlines() == ran.out.splitlines()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--top 0", "--top"),
        ("-o odd.png", ".csv"),
        ("-o people.csv", "the source"),
        ("--json -o -", "standard output"),
        ("--columns agee", '"age"'),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(command, folder, flags, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    ran = command(f"outliers people.csv {flags}")
    assert ran.status in (1, 2)
    assert cause in ran.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
