"""The README and the manual: examples run, links lead somewhere, and names exist."""

import csv
import pkgutil
import re
import runpy
import shlex
from contextlib import suppress
from pathlib import Path

import pytest

import fastmapdb
from fastmapdb.base.databases import DATABASE_FILES, DATABASE_SERVERS
from fastmapdb.base.file_formats import FILE_FORMATS
from fastmapdb.cli import commands
from fastmapdb.cli.process import run
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS
from fastmapdb.spec.layouts import LAYOUTS
from fastmapdb.spec.plot_kinds import PLOTS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page, language):
    return [code for tag, code in FENCE.findall(text_of(page)) if tag == language]


def calls(page):
    """The arguments of each `fastmapdb` command in a page's shell examples."""
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("fastmapdb ")]


def prose(page):
    return FENCE.sub("", text_of(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each (file, anchor) that a page points at inside the project."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in targets]


def exists(name):
    """Whether a path or a dotted name leads to something, from the root or from `fastmapdb`."""
    if any((folder / name).exists() for folder in (ROOT, ROOT / "fastmapdb", ROOT / "scripts")):
        return True
    for dotted in (name, f"fastmapdb.{name}"):
        with suppress(ImportError, AttributeError, ValueError):
            return pkgutil.resolve_name(dotted) is not None
    return False


@pytest.mark.slow
def test_the_readmes_examples_run_in_turn(capfd):
    for arguments in calls("README.md"):
        assert run(arguments) == 0, arguments
        assert Path(arguments[arguments.index("-o") + 1]).stat().st_size
    capfd.readouterr()
    exec("\n".join(blocks("README.md", "python")), {})
    assert capfd.readouterr().out.startswith("(5000, 3) 0.")


def test_the_library_pages_examples_run(capsys):
    exec("\n".join(blocks("docs/library.md", "python")), {})
    assert capsys.readouterr().out.startswith("(344, 3) 0.")


def test_the_gallerys_commands_run(capfd):
    gallery = calls("docs/plots.md")
    kinds = {arguments[1] for arguments in gallery if arguments[0] == "plot"}
    assert kinds == set(PLOTS)
    for arguments in gallery:
        assert run(arguments) == 0, arguments
        assert capfd.readouterr().out


def test_the_outliers_example_prints_what_it_shows(capfd):
    (block,) = blocks("docs/how-to.md", "console")
    typed, *shown = block.splitlines()
    assert run(shlex.split(typed)[2:]) == 0
    assert [line.rstrip() for line in capfd.readouterr().out.splitlines()] == shown


def test_the_nightly_job_runs_and_finds_the_days_odd_row(capfd):
    usual = [f"c{n},{20 + n * 7 % 41},{n * n % 53}\n" for n in range(330)]
    Path("history.csv").write_text("".join(["name,age,spend\n", *usual[:300]]))
    Path("today.csv").write_text("".join(["name,age,spend\n", *usual[300:], "Ada,40,9000\n"]))
    for arguments in calls("docs/outliers.md")[1:]:
        capfd.readouterr()
        assert run(arguments) == 0, arguments
    printed = capfd.readouterr()
    assert "Ada" in printed.out and "1 of 31 rows stands out" in printed.out + printed.err
    rows = csv.DictReader(Path("today-scored.csv").read_text().splitlines())
    (odd,) = (row for row in rows if row["fastmap_outlier"] == "true")
    assert odd["name"] == "Ada" and odd["fastmap_reasons"].startswith("spend: 9000")


def test_the_layouts_page_has_a_section_for_each_layout():
    assert re.findall(r"^## `(\w+)`", prose("docs/layouts.md"), re.M) == list(LAYOUTS)


def table_after(page, header):
    """The text of the page's table whose first column has this header."""
    return re.search(rf"^\| {header} \|.*?\n\n", prose(page), re.S | re.M)[0]


def test_the_table_of_kinds_is_the_registrys():
    rows = table_after("docs/distance.md", "`kind`").splitlines()[2:-1]
    kinds = {kind for row in rows for kind in re.findall(r"(?:\||,) `(\w+)`", row.split(" | ")[0])}
    assert kinds == set(ATTRIBUTE_KINDS)


def test_the_table_of_sources_names_every_format_and_database():
    table = table_after("docs/sources.md", "Source").lower()
    sources = [*FILE_FORMATS.values(), *DATABASE_FILES.values(), *DATABASE_SERVERS.values()]
    labels = [source.label.lower().removeprefix("a ") for source in sources]
    assert [label for label in labels if label not in table] == []


def test_the_example_spec_gives_a_picture():
    Path("spec.toml").write_text(blocks("docs/spec.md", "toml")[0])
    assert list(fastmapdb.project(spec="spec.toml").spec.attributes) == ["balance", "tier"]


def test_every_command_shown_is_well_formed():
    """Also those that need a server or the reader's own files, which are only parsed."""
    shown = [arguments for page in PAGES for arguments in calls(page)]
    assert {name for name, *_ in shown} >= {"tables", "project", "plot"}
    for name, *arguments in shown:
        commands.fastmapdb.commands[name].make_context(name, arguments)


@every_page
def test_flags_that_are_named_exist(page):
    every = [commands.fastmapdb, *commands.fastmapdb.commands.values()]
    options = [parameter for command in every for parameter in command.params]
    known = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    of_other_programs = {"--all-spark", "--help", "--quick"}
    assert set(re.findall(r"`(--[a-z][a-z-]*)", prose(page))) - known - of_other_programs == set()


@pytest.mark.parametrize("name", ["command", "spec"])
def test_the_generated_pages_are_current(name):
    path = f"scripts/{name}_reference.py"
    script = runpy.run_path(str(ROOT / path))
    assert text_of(script["PAGE"]) == script["page"](), f"Run {path}"


@every_page
def test_links_and_images_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
    linked = {target for page in PAGES for target, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) <= linked


def test_the_library_page_names_all_that_is_public():
    named = set(re.findall(r"`(?:fastmapdb\.)?(\w+)", text_of("docs/library.md")))
    assert set(fastmapdb.__all__) - named == set()


@every_page
def test_no_page_installs_the_project_from_an_index(page):
    assert not re.search(r"""pip install (-\S+ )*["']?fastmapdb(?![-/])""", text_of(page))


def test_the_code_that_the_architecture_names_exists():
    named = set(re.findall(r"`([a-z]\w*[./][\w./]+)[`(]", prose("docs/architecture.md")))
    assert len(named) > 20
    assert {name for name in named if not exists(name)} == set()


def test_every_extension_test_has_its_recipe():
    recipes = re.findall(r"^Example: `(.*)`", prose("docs/architecture.md"), re.M)
    assert {ROOT / path for path in recipes} == set(ROOT.glob("tests/extending/test_*.py"))


def test_the_readmes_timings_are_those_of_the_performance_page():
    timing = re.compile(r"\d[\d.,]* m?s\b")
    headline = set(timing.findall(text_of("README.md")))
    assert headline
    assert headline <= set(timing.findall(text_of("docs/performance.md")))
