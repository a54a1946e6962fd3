import json

import pytest

from fastmapdb import Spec
from fastmapdb.cli.process import run
from fastmapdb.spec.reading_options import as_flags

LINES = ["Report", "paid;due;sum", "01/02/2024;03/04/2024;1.250", "05/06/2024;07/08/2024;2.500"]


@pytest.fixture
def described(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("\n".join(LINES))

    def describe(*flags):
        assert run(["describe", str(tmp_path / "t.csv"), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return describe


def test_describe_tells_each_guess_and_names_the_flag_for_a_doubt(described):
    description = described()
    guesses = {
        (guess["option"], guess["column"]): guess["value"] for guess in description["guesses"]
    }
    assert (guesses["delimiter", None], guesses["skip", None]) == (";", 1)
    assert ("date_order", "paid") in guesses
    assert any(
        "--date-order" in warning and "paid" in warning for warning in description["warnings"]
    )


@pytest.mark.parametrize("turned", [False, True])
def test_a_notation_is_given_for_all_columns_and_for_one(described, turned):
    flags = [["--date-order", "due=mdy"], ["--date-order", "dmy"]][:: -1 if turned else 1]
    description = described(*flags[0], *flags[1], "--decimal", ",", "--delimiter", "semicolon")
    assert [column["min"] for column in description["columns"]] == [
        "2024-02-01",
        "2024-03-04",
        1250,
    ]
    assert not [warning for warning in description["warnings"] if "--d" in warning]


def test_overrides_are_saved_and_spelt_again_as_flags(described, tmp_path):
    flags = ["--skip", "1", "--decimal", ",", "--date-order", "dmy", "--date-order", "due=mdy"]
    saved = tmp_path / "spec.toml"
    assert run(["project", str(tmp_path / "t.csv"), *flags, "--save-spec", str(saved)]) == 0
    assert as_flags(Spec.load(saved).source) == flags


def test_an_unknown_order_is_a_wrong_call(capsys):
    assert run(["describe", "demo", "--date-order", "dym"]) == 2
    assert "date_order cannot be" in capsys.readouterr().err
