"""`fastmapdb groups`: its list, JSON and files, for loaded and streamed tables alike."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fastmapdb import Spec
from fastmapdb.execution import runners
from fastmapdb.execution.streaming import batching, survey
from fastmapdb.sources import open_source

SIZES = [300, 180, 120]


@pytest.fixture(autouse=True)
def shop(folder):
    """Three kinds of customer, with gaps, and some rows that miss their group's rule."""
    kinds, random = np.repeat([0, 1, 2], SIZES), np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "spend": (np.array([100, 900, 900])[kinds] + random.normal(0, 40, 600)).round(2),
            "visits": np.array([5, 5, 40])[kinds] + random.integers(0, 5, 600),
            "plan": np.array(["basic", "O'Neil <b>", "basic"])[kinds],
            "left": (kinds == 2).astype(int),
        }
    )
    rows.loc[:479:37, "spend"] = np.nan
    rows.loc[:479:41, "plan"] = None
    rows.loc[:479:43, "visits"] = np.nan
    with closing(sqlite3.connect("shop.sqlite")) as connection:
        rows.to_sql("customers", connection, index=False)
    return rows


@pytest.mark.parametrize("streamed", [False, True])
def test_the_figures_are_those_of_running_each_rule_on_every_row(command, monkeypatch, streamed):
    if streamed:
        monkeypatch.setattr(runners, "MOST_ROWS", 0)
        monkeypatch.setattr(batching, "BATCH_BYTES", 3000)
        monkeypatch.setattr(survey, "SAMPLE_ROWS", 200)
    ran = command("groups shop.sqlite --class left --count 3 --json -o rows.csv -o profile.html")
    assert ("random sample of 200" in ran.err) == streamed
    report, rows = json.loads(ran.out), pd.read_csv("rows.csv")
    assert list(rows) == ["spend", "visits", "plan", "left", "fastmap_group"]
    assert (report["verdict"], report["rows"], len(rows)) == ("clear", 600, 600)
    assert [group["size"] for group in report["groups"]] == pytest.approx(SIZES, abs=5)
    assert min(group["recall"] * group["precision"] for group in report["groups"]) < 1
    page = Path("profile.html").read_text()
    assert "O&#x27;Neil &lt;b&gt;" in page
    with closing(sqlite3.connect("shop.sqlite")) as connection, open_source("shop.sqlite") as shop:
        for group in report["groups"]:
            members = set(rows.index[rows.fastmap_group == group["name"]])
            query = f"SELECT rowid - 1 FROM customers WHERE {group['sql']}"
            passing = {place for (place,) in connection.execute(query)}
            assert group["size"] == len(members)
            assert group["typical"] == group["typical_row"] - 1 in members
            assert group["precision"] == len(members & passing) / len(passing)
            assert group["recall"] == len(members & passing) / len(members)
            filters = Spec.from_dict({"filters": group["rule"]}).filters
            assert shop.relation().count(filters) == len(passing)
            assert f"{group['size']} rows" in page


def test_the_list_has_the_specs_names_and_a_filter_chooses_the_rows_to_write(command):
    Spec.from_dict({"groups": {"count": 3, "names": {3: "=Regulars"}}}).save("named.toml")
    flags = "--spec named.toml --class left --where fastmap_group = =Regulars -o rows.csv -o p.svg"
    ran = command(f"groups shop.sqlite {flags}")
    verdict, _, second, third = ran.out.split("\n\n")
    assert verdict.startswith("Verdict: clear")
    assert "SQL      \"plan\" = 'O''Neil <b>'\n" in second
    assert third.startswith("3. =Regulars\n   rows     120 (20%)\n")
    assert "left: rate 100% against 20% in all rows" in third
    assert pd.read_csv("rows.csv").fastmap_group.tolist() == ["'=Regulars"] * 120
    assert Path("p.svg").stat().st_size > 1000


def test_noise_has_no_groups_unless_a_count_is_given(command):
    pd.DataFrame(np.random.default_rng(0).normal(size=(300, 4)), columns=[*"abcd"]).to_csv(
        "noise.csv", index=False
    )
    assert command("groups noise.csv").out.startswith("Verdict: none")
    ran = command("groups noise.csv -o -")
    assert {row["fastmap_group"] for row in ran.rows} == {""}
    assert "--count 4" in ran.err
    report = json.loads(command("groups noise.csv --count 5 --json").out)
    assert (report["verdict"], len({group["name"] for group in report["groups"]})) == ("none", 5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--count 0", "1 to 1,000, not 0"),
        ("--count few", 'a whole number, not "few"'),
        ("--count 4 --columns plan", "4 groups of 3 distinct rows"),
        ("--json -o -", "both go to standard output"),
        ("-o groups.txt", "Cannot tell what to write"),
    ],
)
def test_a_wrong_call_names_its_cause_and_writes_nothing(command, flags, message):
    ran = command(f"groups shop.sqlite {flags} -o rows.csv")
    assert ran.status in (1, 2)
    assert message in ran.err
    assert not Path("rows.csv").exists()
