import json
from typing import get_args

import pytest

from fastmapdb.cli.plot import plot
from fastmapdb.spec.plot_kinds import PLOTS
from fastmapdb.spec.plot_request import Aggregate, Request, Unit

AGES = "plot histogram people.csv --x age"


def test_every_option_has_a_flag_and_the_help_names_every_kind():
    flags = {flag.name: flag for flag in plot.params}
    assert set(Request.__struct_fields__) <= set(flags)
    assert tuple(flags["unit"].type.choices) == get_args(Unit)
    assert tuple(flags["aggregate"].type.choices) == get_args(Aggregate)
    assert all(kind in plot.help for kind in PLOTS)


def test_json_holds_the_counts_under_the_filters(command):
    counts = json.loads(command(f"{AGES} --edges -5,40,99 --where team = a --json --sql").out)
    ages = [20 + i * 7 % 41 for i in range(0, 60, 2)]
    assert counts["edges"] == [-5, 40, 99]
    assert counts["counts"] == [sum(age < 40 for age in ages), sum(age >= 40 for age in ages)]
    assert "= 'a'" in counts["sql"]


def test_with_no_output_the_counts_are_listed(command):
    ran = command(f"{AGES} --bins 3")
    assert sum(int(line.split()[-1]) for line in ran.out.splitlines()[1:]) == 60
    assert "60 rows used" in ran.err


def test_each_output_is_written(command, folder):
    ran = command(f"{AGES} --bins 3 --line x 30 thirty -o a.PNG -o a.pdf -o a.tsv -o -")
    assert (folder / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert (folder / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "a.tsv").read_text().replace("\t", ",") == ran.out
    assert len(ran.rows) == 3


def test_the_specs_class_and_filters_apply(command, folder):
    (folder / "s.toml").write_text(
        'class = "team"\n[source]\nurl = "people.csv"\n'
        '[[filters]]\ncolumn = "colour"\nop = "="\nvalue = "red"\n'
    )
    groups = json.loads(command("plot box --spec s.toml --x age --json").out)["groups"]
    assert [(group["label"], group["count"]) for group in groups] == [("a", 10), ("b", 10)]
    whole = json.loads(command("plot box --spec s.toml --x age --json --by", "").out)["groups"]
    assert [group["count"] for group in whole] == [20]
    assert command("plot hexbin --spec s.toml --x age --y balance").status == 0
    assert command("plot box --spec s.toml --x colour --y age").status == 0


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("plot histogam people.csv --x age", 2, '"histogram"'),
        ("plot histogram absent.csv", 2, "needs --x"),
        ("plot histogram people.csv --x agee", 1, '"age"'),
        ("plot histogram people.csv --x colour", 1, "holds text"),
        (f"{AGES} --bins 0", 2, "bins must be"),
        (f"{AGES} --x-range 1", 2, "two values"),
        (f"{AGES} -o people.csv", 2, "overwrite the source"),
        (f"{AGES} -o a.png -o a.gif", 2, ".json"),
        (f"{AGES} --json -o -", 2, "standard output"),
        (f"{AGES} -o a.csv -o a.png --line x soon now", 2, '"soon"'),
        (f"{AGES} --where age > 900", 1, "No row passes"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(command, folder, words, status, message):
    before = (folder / "people.csv").read_bytes()
    ran = command(words)
    assert (ran.status, ran.out) == (status, "")
    assert message in ran.err
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


def test_counting_loads_neither_matplotlib_nor_numba(start):
    _, imports = start(f"{AGES} --json", python=["-X", "importtime"]).communicate()
    assert "sqlglot" in imports
    assert "matplotlib" not in imports
    assert "numba" not in imports
