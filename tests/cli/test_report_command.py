"""`fastmapdb report`: what the page says, what it withholds, and the command that repeats it."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import fastmapdb
from fastmapdb.execution import runners
from fastmapdb.export.report.recipe import recipe_for
from fastmapdb.export.report.withholding import Withholding
from fastmapdb.spec import Spec
from tests.browser import scene_in

QUICK = "--layout fastmap -o r.html"


@pytest.fixture(autouse=True)
def patients(folder):
    """Groups of 180 and 120 that "illness" alone tells apart exactly, and one odd row."""
    random, lines = np.random.default_rng(0), ["name,age,illness,wage,born,user_password"]
    for row in range(300):
        is_ill = row % 5 < 2
        age, wage = random.normal(30 + 30 * is_ill, 6), 7_654_321 if row == 7 else 1000 + row
        illness = "zygosis" if is_ill else "xerosis"
        lines.append(f"Quill {row},{age:.0f},{illness},{wage},0{row % 9 + 1}/03/2001,hunter2-{row}")
    Path("patients.csv").write_text("\n".join(lines))


def words_in(path="r.html"):
    body = re.search("<main>.*</main>", Path(path).read_text("utf-8"), re.S)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def block(name):
    return html.unescape(
        re.search(f'<pre id="{name}">(.*?)</pre>', Path("r.html").read_text("utf-8"), re.S)[1]
    )


def test_with_no_options_it_says_all_and_its_command_repeats_it(command):
    ran = command("report patients.csv -o r.html")
    assert ran.status == 0 and 'It withholds "user_password"' in ran.err
    words = words_in()
    for part in ("2 clear groups", "illness zygosis", "\"illness\" = 'xerosis'", "Profile"):
        assert part in words
    for part in ("Quill 7 (row 8)", "wage: 7,654,321 against", "Neighbours kept", "--date-order"):
        assert part in words
    assert "hunter2" not in Path("r.html").read_text("utf-8")
    assert block("command").endswith("patients.csv -o report.html")
    assert command("", *shlex.split(block("command"))[1:]).status == 0
    assert Path("report.html").read_bytes() == Path("r.html").read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        "--keep age",
        "--withhold name,illness,wage,born --class illness --label name --where wage != 1234",
        "--keep age --columns illness,wage --groups 2",
    ],
)
def test_a_withheld_column_is_neither_named_nor_quoted(command, flags):
    assert command(f"report patients.csv {flags} {QUICK}").status == 0
    scene = scene_in(Path("r.html"))
    assert [column["name"] for column in scene["cards"]["columns"]] == ["", "Group", "age"]
    page = Path("r.html").read_text("utf-8")
    for secret in ("Quill", "illness", "zygosis", "xerosis", "wage", "born", "654,?321", "1234"):
        assert not re.search(rf"\b{secret}\b", page), secret
    assert "Withheld 5 columns" in words_in() and "--keep age" in block("command")


def test_choices_that_flags_cannot_say_are_given_as_a_spec(command):
    names = '[groups]\ncount = 2\nnames = { 1 = "<Well>" }'
    Path("s.toml").write_text(f'[source]\nurl = "patients.csv"\n{names}')
    ran = command("report --spec s.toml --where fastmap_group = <Well> --top 2 -o r.html")
    assert ran.status == 0 and "179 rows where fastmap_group" in words_in()
    Path("report.toml").write_text(block("spec"), "utf-8")
    assert command("", *shlex.split(block("command"))[1:]).status == 0
    assert words_in("report.html") == words_in()


@pytest.mark.parametrize("choices", [{}, {"attributes": {"a": {"weight": 2}}}])
def test_the_recipe_holds_no_password(choices):
    source = {"url": "postgresql://ann:hunter2@db.invalid/sales?password=hunter2", "table": "t"}
    recipe = recipe_for(
        Spec.from_dict({"source": source, **choices}), {}, Withholding(("a",), frozenset())
    )
    assert "ann@db.invalid/sales" in repr(recipe) and "hunter2" not in repr(recipe)


@pytest.mark.parametrize("choices", [{}, {"attributes": {"a": {"weight": 2}}}])
@pytest.mark.parametrize("name", ["sales.csv", "sales/year=*/*.parquet"])
def test_the_recipe_names_the_data_without_the_senders_folders(choices, name, tmp_path):
    spec = Spec.from_dict({"source": {"url": str(tmp_path / "private" / name)}, **choices})
    recipe = repr(recipe_for(spec, {}, Withholding(("a",), frozenset())))
    assert name in recipe and "private" not in recipe


def test_the_library_writes_the_report_on_a_file_or_a_frame(command):
    result = fastmapdb.project("patients.csv", columns=["age", "illness"], class_="illness")
    assert (list(result.spec.attributes), result.spec.class_) == (["age", "illness"], "illness")
    with pytest.raises(fastmapdb.SpecError, match="cannot change a model"):
        fastmapdb.project("patients.csv", columns=["age"], model=result.model)
    result.save_report("r.html", withhold=["name"])
    assert "Outliers" in words_in() and "Quill" not in Path("r.html").read_text("utf-8")
    fastmapdb.project(result.rows.table).save_report("r.html")
    assert "from a data frame" in words_in()
    with pytest.raises(fastmapdb.SpecError, match="html"):
        result.save_report("r.csv")


def test_a_streamed_table_has_every_row_counted_and_scored(command, monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    monkeypatch.setattr("fastmapdb.execution.streaming.survey.SAMPLE_ROWS", 100)
    assert command(f"report patients.csv --columns age,illness --groups 2 {QUICK}").status == 0
    words = words_in()
    assert "300 rows, compared" in words and "Sample of 100" in words
    assert " 180 60% " in words and " 120 40% " in words


@pytest.mark.parametrize("cells", ["a,b\n1,x", "a,b\n1,x\n2,y", "a,b\n1,x\n1,x\n1,x"])
def test_a_tiny_table_gets_a_report_that_finds_nothing(command, cells):
    Path("tiny.csv").write_text(cells)
    ran = command("report tiny.csv --columns a,b -o r.html")
    assert ran.status == 0, ran.err
    assert "No groups" in words_in() and "No outliers" in words_in()


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("-o r.pdf", ".html"),
        ("--withhold wages -o r.html", 'no column "wages" to withhold. Did you mean "wage"?'),
        ("-o nowhere/r.html", "folder does not exist"),
    ],
)
def test_a_wrong_call_is_refused_and_writes_nothing(command, flags, complaint):
    ran = command(f"report patients.csv {flags}")
    assert ran.status and complaint in ran.err and not [*Path().glob("r.*")]
