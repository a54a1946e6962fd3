"""`fastmapdb outliers`."""

import json

import pytest


def test_the_largest_invoice_comes_first(command, data):
    ran = command("outliers --top 3", data / "uk-newcastle-invoices-2015-06.csv")
    assert ran.status == 0
    assert ran.out.splitlines()[1].split()[0] == "5855"
    assert "Total: 6,324,460 against" in ran.out.splitlines()[1]


def test_the_demos_rings_of_fraud_do_not_push_out_its_planted_oddities(command):
    report = json.loads(command("outliers demo --json --top 15").out)
    clumps = {clump["size"]: clump for clump in report["clumps"]}
    assert {50, 60, 70} <= set(clumps) and clumps[50]["label"].startswith("Alex")
    assert all(clumps[size]["flagged"] for size in (50, 60, 70)) and report["flagged"] < 250
    lone = [clump["reasons"][0]["attribute"] for clump in report["clumps"] if clump["size"] == 1]
    assert sorted(lone) == sorted(
        ["balance"] * 3 + ["income", "card_spend", "payments"] * 2 + ["age"]
    )
    assert len(report["outliers"]) == 15 and report["cutoff"] > report["typical_score"]


def test_a_clump_is_one_entry_that_opens_to_its_members(command, folder):
    with (folder / "people.csv").open("a") as stream:
        stream.writelines(f"{400 + step},3,red,a\n" for step in range(5))
    listing = "outliers people.csv --columns age,balance --top 2 --where age > 0"
    assert "5 rows like this; also rows 64, 63, 62, 61" in command(listing).out
    assert command(f"{listing} --members").out.count("age: 40") == 5


def test_a_model_scores_another_days_rows(command, folder):
    assert command("project people.csv --scores --save-model m.json -o fitted.csv").status == 0
    (folder / "today.csv").write_text(
        (folder / "people.csv").read_text().splitlines()[0] + "\n400,3,red,a\n"
    )
    [scored] = command("project today.csv --model m.json").rows
    [listed] = json.loads(command("outliers today.csv --model m.json --json").out)["outliers"]
    assert scored["fastmap_outlier"] == "true" and listed["flagged"]
    assert float(scored["fastmap_score"]) == listed["score"]
    assert scored["fastmap_reasons"].startswith("age: 400 against")
    [spared] = command("project today.csv --model m.json --cutoff 1000").rows
    assert spared["fastmap_outlier"] == "false"
    command("project people.csv --save-model plain.json -o fitted.csv")
    assert "--scores" in command("outliers today.csv --model plain.json").err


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
