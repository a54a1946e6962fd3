"""The command that repeats a spec, pasted into a real shell."""

import datetime
import math
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb.base.errors import SpecError
from fastmapdb.cli.process import run
from fastmapdb.export.command import command_with_file, command_with_flags
from fastmapdb.spec import Attribute, Filter, SourceSpec, Spec, View

DEMO = SourceSpec("demo", "penguins")
ODD = ["it's $HOME", 'say "hi", twice', " a\\b! ", "-p", "`x` *"]


def arguments(command):
    """The words that the shell hands to the command."""
    script = 'fastmapdb() { printf "%s\\0" "$@"; }; ' + command
    return subprocess.check_output(["sh", "-c", script], text=True).split("\0")[:-1]


def test_a_plain_spec_reads_as_one_would_type_it():
    spec = Spec(source=DEMO, p=1.0, class_="sex", attributes={"a": Attribute("date")})
    assert command_with_flags(spec, {"a": Attribute("date")}, "map.csv", windows=False) == (
        "fastmapdb project demo --table penguins --columns a --class sex -p 1 -o map.csv"
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
def test_odd_names_and_values_give_the_same_coordinates(tmp_path):
    random = np.random.default_rng(0)
    columns = {name: random.normal(size=200) for name in ODD}
    columns["who"] = ODD * 40
    columns["day"] = [datetime.date(2020, 1, 1 + row % 28) for row in range(200)]
    columns["ok"] = [row % 7 > 0 for row in range(200)]
    source, output = tmp_path / "o'neil & co.parquet", tmp_path / "the map.parquet"
    pq.write_table(pa.table(columns), source)
    filters = (
        Filter("who", "in", tuple(ODD[:4])),
        Filter("-p", ">", -1.5),
        Filter("day", "between", (datetime.date(2020, 1, 2), datetime.date(2020, 1, 25))),
        Filter("ok", "=", True),
        Filter("who", "not-null"),
    )
    spec = Spec(
        source=SourceSpec(str(source)),
        attributes=dict.fromkeys(reversed(ODD), Attribute()),
        filters=filters,
        p=math.inf,
        seed=7,
        sample=60,
        pivots="farthest",
        refine=True,
    )
    assert run(arguments(command_with_flags(spec, {}, str(output)))) == 0
    written = pq.read_table(output, columns=[f"fastmap_{axis}" for axis in "xyz"])
    expected = fastmapdb.project(source, spec=spec).coordinates
    assert len(expected) == 60
    np.testing.assert_array_equal(np.column_stack(written.columns), expected)


@pytest.mark.parametrize(
    "choices",
    [
        {"attributes": {"a": Attribute("date", weight=2)}},
        {"attributes": {"a": Attribute("string")}},
        {"view": View(opacity=0.5)},
        {"class_": "two\nlines"},
    ],
)
def test_what_flags_cannot_say_needs_a_file(choices):
    assert (
        command_with_flags(Spec(source=DEMO, **choices), {"a": Attribute("date")}, "map.csv")
        is None
    )


def test_the_demo_is_told_when_it_has_no_class():
    assert "--class '' " in command_with_flags(Spec(source=DEMO), {}, "map.csv", windows=False)


def test_the_password_is_left_out():
    spec = Spec(source=SourceSpec("postgresql://ann:s3cret@db/shop?password=s3cret", "t"))
    assert " postgresql://ann@db/shop " in command_with_flags(spec, {}, "m.csv").replace("'", "")


def test_windows_gets_double_quotes_or_a_file():
    def command(class_):
        return command_with_flags(Spec(source=DEMO, class_=class_), {}, "m.csv", windows=True)

    assert '--class "R&D, it\'s"' in command("R&D, it's")
    assert [command(name) for name in ("%PATH%", "$x", 'a"b')] == [None] * 3
    with pytest.raises(SpecError, match="plainer name"):
        command_with_file("100%.toml", "m.csv", windows=True)
