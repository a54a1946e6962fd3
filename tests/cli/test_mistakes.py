"""Wrong calls: a clear message, the right status, and nothing lost or given away."""

import os
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("call", "status", "words"),
    [
        ("project", 2, "Give a SOURCE"),
        ("projet people.csv", 2, "projet"),
        ("project people.csv -p 0.5", 2, "p must be"),
        ("project people.csv -p nan", 2, "p must be"),
        ("project people.csv --sample 0", 2, "sample must be"),
        ("project people.csv --columns=", 2, "at least one"),
        ("project people.csv --table a --query b", 2, "not both"),
        ("project people.csv --where age betwen 1,2", 2, 'Did you mean "between"'),
        ("project people.csv --where age between 1", 2, "two values"),
        ("project people.csv --where age is-null --show", 2, 'takes "-"'),
        ("project people.csv --spec absent.toml", 2, "absent.toml"),
        ("project people.csv -o - --report -", 2, "standard output"),
        ("project people.csv -o - --json", 2, "standard output"),
        ("project people.csv --json --report r.json", 2, "one of the two"),
        ("outliers people.csv -p 0.5", 2, "p must be"),
        ("suggest people.csv --class team -p 0.5", 2, "p must be"),
        ("project people.csv --model m.json -p 1", 2, "-p cannot be used with --model"),
        ("project people.csv --model m.json --columns age", 2, "--columns cannot"),
        ("project people.csv --model m.json --refine", 2, "--refine cannot"),
        ("project people.csv --model m.json --layout auto", 2, "--layout cannot"),
        ("project people.csv --layout islands", 2, "'neighbours'"),
        ("project people.csv --layout auto --refine", 2, "--refine contradicts --layout auto"),
        ("project people.csv --layout refined --no-refine", 2, "--no-refine contradicts"),
        ("project people.csv --model m.json --save-spec s.toml", 2, "--save-spec cannot"),
        ("project absent.csv", 1, "absent.csv"),
        ("project people.csv --query select(nope)", 1, "The query has a mistake: Binder Error"),
        ("project people.csv --class taem", 1, 'Did you mean "team"'),
        ("project people.csv --keep agee -o a.png", 1, 'Did you mean "age"'),
        ("project people.csv --where age > 1000 -o a.csv", 1, "age > 1000"),
        ("project people.csv --show -o a.csv", 1, "display"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(command, folder, call, status, words):
    ran = command(call)
    assert (ran.status, ran.out) == (status, "")
    assert words in ran.err
    assert [path.name for path in folder.iterdir()] == ["people.csv"]


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        ("-o a.xyz", ".parquet"),
        ("-o nowhere/a.csv", "folder does not exist"),
        ("--report .", "is a folder"),
        ("-o a.csv --report ./a.csv", "Two outputs"),
        ("--save-spec a --save-model a", "Two outputs"),
    ],
)
def test_outputs_are_checked_before_the_source_is_opened(command, outputs, words):
    ran = command(f"project absent.csv {outputs}")
    assert ran.status == 2
    assert words in ran.err


@pytest.mark.parametrize("flag", ["-o", "--report", "--save-spec", "--save-model"])
@pytest.mark.parametrize("alias", ["people.csv", "here/people.csv", "soft.csv", "hard.csv"])
@pytest.mark.linux
def test_no_output_overwrites_the_source(command, flag, alias):
    before = Path("people.csv").read_bytes()
    Path("here").symlink_to(".")
    Path("soft.csv").symlink_to("people.csv")
    os.link("people.csv", "hard.csv")
    ran = command(f"project people.csv {flag} {alias}")
    assert ran.status == 2
    assert "would overwrite the source" in ran.err
    assert Path(alias).read_bytes() == before


def test_no_output_overwrites_the_spec_the_model_or_the_specs_source(command):
    command("project people.csv --save-spec s.toml --save-model m.json")
    assert "overwrite the spec" in command("project --spec s.toml --report s.toml").err
    assert "overwrite the source" in command("project --spec s.toml -o people.csv").err
    assert "overwrite the model" in command("project people.csv --model m.json --report m.json").err


@pytest.mark.parametrize("password", ["hunter2", "hun ter2'\\\"", "hun@ter2/#"])
@pytest.mark.parametrize(
    "call",
    [
        "",
        "tables demo",
        "project demo --seed",
        "project demo --device",
        "project demo -o",
        "project demo --spec",
        "project people.csv --model",
        "project people.csv --table",
    ],
)
def test_a_url_in_the_wrong_place_does_not_show_its_password(command, call, password):
    ran = command(call, f"postgresql://ann:{password}@localhost/bank")
    assert ran.status in (1, 2)
    assert "ter2" not in ran.err


def test_a_password_reaches_no_message_or_file(command, postgres_url):
    url = postgres_url.replace("postgres@", "postgres:hunter2@")
    assert url != postgres_url
    good = command(
        "project --save-spec s.toml --save-model m.json --report r.json -o a.svg",
        *(url, "--query", "SELECT n * n AS square FROM generate_series(1, 9) n"),
    )
    bad = command("tables", f"{url}_absent")
    assert (good.status, bad.status) == (0, 1)
    files = [Path(name).read_text() for name in ("s.toml", "m.json", "r.json", "a.svg")]
    assert "hunter2" not in "".join([good.err, bad.err, *files])


def test_a_note_above_json_lines_is_named(command, tmp_path):
    path = tmp_path / "noted.jsonl"
    path.write_text('// exported today\n{"a": 1, "b": 2}\n{"a": 3, "b": 5}\n')
    ran = command("describe", str(path))
    assert (ran.status, "Line 1 is not a whole JSON object" in ran.err) == (1, True)
