"""A kind of plot is one module and one line in the registry. This module is a toy one."""

import runpy
from dataclasses import dataclass

import pyarrow as pa
import pytest
from click.testing import CliRunner

import fastmapdb
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, PlotKind
from fastmapdb.plots.offers import offers
from fastmapdb.spec.plot_kinds import PLOTS, PlotChoice
from fastmapdb.spec.plot_request import Request


@dataclass(frozen=True, eq=False)
class Ends(Counts):
    low: float
    high: float

    def to_json(self):
        return {"low": self.low, "high": self.high}

    def to_columns(self):
        return {"end": [self.low, self.high]}

    def draw(self, sheet):
        sheet.axes.plot([self.low, self.high], [0, 0])
        sheet.title = f"Ends of {sheet.request.x}"


def count(scope, request):
    extent = scope.extent(request.x)
    return Ends(extent.usage, *extent.ranges[0])


KIND = PlotKind(
    summary="The least and the greatest value",
    needs=("x",),
    takes=(),
    count=count,
    offer=lambda columns: (1.0, Request("ends", x=columns[0].name)),
)
AGES = pa.table({"age": [30, None, 7, 52]})


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setitem(PLOTS, "ends", PlotChoice("Both ends", "of --x alone", __name__))


def test_a_spec_refuses_a_kind_that_is_not_registered():
    with pytest.raises(fastmapdb.SpecError, match='There is no plot "ends"'):
        fastmapdb.Spec.from_dict({"plot": {"kind": "ends", "x": "age"}})


def test_the_library_counts_and_draws_it_from_a_spec(registered):
    spec = fastmapdb.Spec.from_dict({"plot": {"kind": "ends", "x": "age"}})
    plot = fastmapdb.plot(source=AGES, spec=spec)
    assert [plot.counts[key] for key in ("low", "high", "used", "missing")] == [7, 52, 3, 1]
    assert plot.figure.texts[0].get_text() == "Ends of age"
    with pytest.raises(fastmapdb.SpecError, match="does not take --bins"):
        fastmapdb.plot("ends", AGES, x="age", bins=3)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_command_lists_and_runs_it(registered, tmp_path):
    command = runpy.run_module("fastmapdb.cli.plot")["plot"]  # Help is written on import.
    assert "ends (of --x alone)" in " ".join(command.help.split())
    source, output = tmp_path / "ages.csv", tmp_path / "ends.csv"
    source.write_text("age\n30\n7\n52\n")
    arguments = ["ends", str(source), "--x", "age", "-o", str(output)]
    assert CliRunner().invoke(command, arguments, catch_exceptions=False).exit_code == 0
    assert list(map(float, output.read_text().split()[1:])) == [7, 52]


def test_the_app_offers_it(registered, qtbot):
    from viewer.plots.kind_bar import KindBar

    qtbot.addWidget(bar := KindBar())
    assert bar.buttons["ends"].text() == "Both ends"
    assert offers([Candidate("age", "number", 3)])[0] == Request("ends", x="age")
