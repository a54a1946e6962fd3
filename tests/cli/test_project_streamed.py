"""`project` on a relation that it streams gives what it gives in memory."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from fastmapdb import Spec
from fastmapdb.execution import runners
from fastmapdb.execution.streaming import batching, runner

ROWS = 900
SPEC = """
[attributes.age]
missing = "drop"
[attributes.amount]
[attributes.joined]
[attributes.tier]
[attributes.name]
kind = "string"
"""


@pytest.fixture(autouse=True)
def orders(folder):
    """Ages are missing for a whole stretch, and only a late amount does not parse."""
    random = np.random.default_rng(0)
    lines = ["age,amount,joined,tier,name,fastmap_x"]
    for i in range(ROWS):
        age = "" if 100 <= i < 300 else random.integers(18, 90)
        amount = "pending" if i == 850 else f"${random.random() * 900:.2f}"
        lines.append(f"{age},{amount},2020-01-{1 + i % 28:02},{'abc'[i % 3]},né{i * 7919},{i}")
    Path("orders.csv").write_text("\n".join(lines) + "\n", "utf-8")
    Path("spec.toml").write_text(SPEC)


@pytest.fixture
def stream(monkeypatch):
    def switch(size=4000):
        monkeypatch.setattr(runners, "MOST_ROWS", 0)
        monkeypatch.setattr(batching, "BATCH_BYTES", size)

    return switch


@pytest.mark.parametrize(
    ("size", "flags"),
    [(900, ""), (4000, "--refine"), (10**9, "--refine"), (4000, "--layout neighbours")],
)
def test_a_saved_model_gives_the_same_bytes_streamed(command, stream, size, flags):
    fit = command(f"project orders.csv --spec spec.toml {flags} --save-model m.json -o fit.csv")
    assert fit.status == 0, fit.err
    words = "project orders.csv --model m.json -o {0}.csv -o {0}.tsv -o {0}.parquet -o -"
    loaded = command(words.format("loaded"))
    stream(size)
    streamed = command(words.format("streamed"), "--report", "report.json")

    assert len(streamed.rows) == ROWS - 200
    assert streamed.out == loaded.out == Path("fit.csv").read_text("utf-8")
    for ending in ("csv", "tsv"):
        assert Path(f"streamed.{ending}").read_bytes() == Path(f"loaded.{ending}").read_bytes()
    table = pq.read_table("streamed.parquet")
    assert table.equals(pq.read_table("loaded.parquet"))
    assert "pending" in table["amount"].to_pylist()
    assert (pq.read_metadata("streamed.parquet").num_row_groups > 1) == (size < 10**9)
    report = json.loads(Path("report.json").read_text())
    assert (report["rows"], report["rows_dropped"]) == (ROWS - 200, 200)
    assert "rows_sampled" in report
    assert warnings_in(streamed) == warnings_in(loaded)


def warnings_in(ran):
    return sorted(line for line in ran.err.splitlines() if line.startswith("Warning"))


@pytest.mark.parametrize("layout", ["fastmap", "neighbours"])
def test_a_model_fitted_on_the_way_places_the_rows_as_they_were_written(
    command, stream, monkeypatch, layout
):
    stream()
    flags = "--where tier = a --keep name --errors"
    streamed = command(
        f"project orders.csv --spec spec.toml {flags} --save-model m.json", "--layout", layout
    )
    monkeypatch.setattr(runners, "MOST_ROWS", 1_000_000)
    loaded = command(f"project orders.csv --model m.json {flags}")
    assert list(streamed.rows[0]) == [
        "name",
        "fastmap_x",
        "fastmap_y",
        "fastmap_z",
        "fastmap_error",
    ]
    assert np.array_equal(streamed.points, loaded.points)
    errors = [[float(row["fastmap_error"]) for row in output.rows] for output in (streamed, loaded)]
    assert min(errors[0]) > 0
    assert errors[0] == pytest.approx(errors[1])


def test_a_streamed_run_names_the_automatic_layout_and_samples_the_same_picture(
    command, stream, monkeypatch
):
    stream()
    monkeypatch.setattr("fastmapdb.execution.streaming.survey.SAMPLE_ROWS", 300)
    words = "project orders.csv --spec spec.toml --layout auto --keep name"
    whole = command(words, "--save-spec", "saved.toml", "--report", "report.json")
    report = json.loads(Path("report.json").read_text())
    assert (report["rows"], report["rows_sampled"]) == (ROWS - 200, 300)
    assert report["layout"] == Spec.load("saved.toml").layout == "neighbours"
    assert command("project --spec saved.toml --keep name").out == whole.out
    sampled = command(words, "--sample", 40).rows
    assert len(sampled) == 40 and all(row in whole.rows for row in sampled)


def test_pictures_show_a_sample_and_say_so(command, stream, monkeypatch):
    command("project orders.csv --columns amount,tier --save-model m.json")
    stream()
    monkeypatch.setattr(runner, "SAMPLE_ROWS", 50)
    ran = command("project orders.csv --model m.json --class tier -o a.html -o a.svg -o a.csv")
    assert "900 rows" in ran.err
    assert "in a sample of 50" in ran.err
    assert "The picture shows a random sample of 50 of 900 rows." in ran.err
    page = Path("a.html").read_text("utf-8")
    assert "50 rows, a random sample of 900" in page
    assert '{"name":"joined","values":["20' in page
    assert len(Path("a.csv").read_text("utf-8").splitlines()) == ROWS + 1


def test_pictures_keep_a_class_that_the_sample_missed(command, stream, monkeypatch):
    lines = [f"{i % 17},{i % 29},{'fraud' if i == 444 else 'fine'}" for i in range(ROWS)]
    Path("rare.csv").write_text("\n".join(["a,b,kind", *lines]))
    stream()
    monkeypatch.setattr("fastmapdb.execution.streaming.survey.SAMPLE_ROWS", 50)
    ran = command("project rare.csv --class kind -o a.html")
    assert "in a sample of 50" in ran.err
    assert 'sample of 51 of 900 rows. Rare classes of "kind"' in ran.err
    assert '{"label":"fraud","count":"1"' in Path("a.html").read_text("utf-8")


def test_a_sample_that_is_asked_for_is_all_that_is_written(command, stream):
    stream()
    assert len(command("project orders.csv --sample 40").rows) == 40


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where tier = z", "passes the filters"),
        ("--keep nmae", '"name"'),
        ("--where fastmap_x >= 100 --where fastmap_x < 300", "No row is left"),
    ],
)
def test_a_run_without_rows_keeps_the_earlier_output(command, stream, flags, message):
    command("project orders.csv --spec spec.toml --save-model m.json -o out.csv")
    before = Path("out.csv").read_bytes()
    stream()
    ran = command(f"project orders.csv --model m.json -o out.csv {flags}")
    assert ran.status != 0
    assert message in ran.err
    assert Path("out.csv").read_bytes() == before


def test_files_are_finished_when_the_reader_of_standard_output_leaves(start):
    process = start("project orders.csv -o - -o out.parquet", streamed=True)
    process.stdout.close()
    assert process.wait(60) == 0, process.stderr.read()
    assert pq.read_metadata("out.parquet").num_rows == ROWS


@pytest.mark.linux
def test_a_full_standard_output_is_named_and_no_file_is_left(start, folder):
    with Path("/dev/full").open("wb") as full:
        process = start("project orders.csv -o - -o out.csv", streamed=True, stdout=full)
        said = process.communicate(timeout=60)[1]
    assert "Cannot write to standard output: No space left" in said
    assert "Exception" not in said
    assert not list(folder.glob("*out.csv*"))
