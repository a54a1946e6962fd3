import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings

import fastmapdb
from distances import nearest as cpu_nearest
from distances.columns import Encoded
from distances.metric import Metric, Term, TermOverflow
from distances.nearest import CellIndex
from distances.neighbour_placing import Anchors, place_among
from fastmapdb.attributes.values import coded_from
from fastmapdb.base.errors import Cancelled, DataError
from fastmapdb.spec import Spec
from gpu import choice, nearest, placing
from gpu.device import Device
from tests.distances.strategies import metric_and_rows, plain
from tests.gpu import shim
from tests.gpu.test_kernels import TEXTS

TABLE = pa.table(dict(zip("abcde", np.random.default_rng(0).normal(size=(5, 120)), strict=True)))


@pytest.fixture(autouse=True)
def many_cells(monkeypatch):
    monkeypatch.setattr(cpu_nearest, "ONE_CELL_ROWS", 3)


def tied(count, p=2.0, seed=0):
    """A metric, and mixed rows of so few values that many distances are equal but for rounding."""
    random = np.random.default_rng(seed)
    metric, rows = plain(random.integers(4, size=(count, 7)) / 10, p)
    names = [None, *("".join(random.choice([*"abcé"], 4)) for _ in range(count - 1))]
    kinds = random.choice([*"xyz", f"only in {seed}"], count).tolist()
    terms = Term("name", "edit", 30, 4), Term("kind", "equality", 7, 1)
    columns = coded_from(names), coded_from(kinds)
    return Metric(p, metric.terms + terms), Encoded(count, rows.columns + columns)


def anchors_of(metric, rows):
    random = np.random.default_rng(1)
    points, reaches = random.normal(size=(len(rows), 3)), random.uniform(0, 0.3, len(rows))
    return Anchors(CellIndex.of(metric, rows), points, reaches, 0.7)


def project(device, **options):
    return fastmapdb.project(TABLE, spec=Spec(layout="neighbours", device=device), **options)


@settings(max_examples=100)
@given(case=metric_and_rows())
def test_every_form_of_attribute_gets_the_cpus_distances(device, case):
    metric, rows = case
    index = CellIndex.of(metric, rows[::2])
    arguments = rows, len(rows) + 1, len(rows)
    on_gpu, wanted = nearest.search(device, index, *arguments), index.search(*arguments)
    np.testing.assert_allclose(on_gpu.squares, wanted.squares, 1e-9)
    np.testing.assert_array_equal(np.sort(on_gpu.places), np.sort(wanted.places))


@settings(max_examples=30)
@given(texts=TEXTS, patterns=TEXTS)
def test_strings_of_any_length_are_searched(device, texts, patterns):
    metric = Metric(1.0, (Term("text", "edit", 1, 200),))
    queries, rows = (Encoded(len(strings), (coded_from(strings),)) for strings in (texts, patterns))
    index = CellIndex.of(metric, rows)
    on_gpu, wanted = nearest.search(device, index, queries, 4, 2), index.search(queries, 4, 2)
    np.testing.assert_array_equal(on_gpu.squares, wanted.squares)


@pytest.mark.parametrize("p", [1.0, 2.0, np.inf])
def test_the_search_visits_the_cpus_cells_and_breaks_ties_alike(device, p):
    index, (_, queries) = CellIndex.of(*tied(400, p)), tied(200, p, seed=1)
    on_gpu, wanted = nearest.search(device, index, queries, 16, 2), index.search(queries, 16, 2)
    assert (np.diff(wanted.squares[:, :5]) == 0).any()
    assert (wanted.places != index.search(queries, 16, 20).places).any()
    np.testing.assert_array_equal(on_gpu.places, wanted.places)
    np.testing.assert_array_equal(on_gpu.squares, wanted.squares)


@pytest.mark.parametrize("p", [1.0, 2.0, 3.5, np.inf])
@pytest.mark.parametrize("fitted", [1, 3, 200])
def test_fitted_rows_get_their_points_back_and_new_rows_the_cpus_places(device, p, fitted):
    metric, rows = plain(np.random.default_rng(0).normal(size=(300, 4)), p)
    rows.columns[0][-1] = 1e6
    anchors = anchors_of(metric, rows[:fitted])
    on_gpu = placing.place_among(device, anchors, rows)
    np.testing.assert_array_equal(on_gpu[:fitted], anchors.points)
    np.testing.assert_allclose(on_gpu, place_among(anchors, rows), rtol=1e-9, atol=1e-9)
    assert np.linalg.norm(on_gpu[-1]) > 1000


def test_a_memory_too_small_for_a_table_of_strings_gives_the_same_places():
    anchors, (_, rows) = anchors_of(*tied(400)), tied(600, seed=1)
    small, ticks = shim.Cupy(100_000), []
    assert 8 * 400 * len(rows.columns[-2].labels) > 5 * small.memory
    on_gpu = placing.place_among(Device(small), anchors, rows, lambda *tick: ticks.append(tick))
    np.testing.assert_allclose(on_gpu, place_among(anchors, rows), atol=1e-12)
    assert small.launches.count("search_cells") == len(ticks) - 1 > 2
    assert (ticks, ticks[-1], small.used_bytes()) == (sorted(ticks), (600, 600), 0)


def test_an_overflow_names_its_attribute(device):
    terms = Term("mild", "line", 1, 1), Term("wild", "line", 1, 900, modifier="exp")
    rows = Encoded(2, (np.array([0.0, 1]), np.array([0.0, 900])))
    with pytest.raises(TermOverflow) as error:
        placing.place_among(device, anchors_of(Metric(2.0, terms), rows[:1]), rows)
    assert error.value.term.name == "wild"


@pytest.mark.parametrize("asked", ["auto", "cuda"])
def test_the_gpu_draws_the_cpus_picture(device, monkeypatch, asked):
    monkeypatch.setattr(choice, "open_device", lambda: device)
    monkeypatch.setattr(choice, "LARGE", 1)
    result = project(asked)
    assert (result.device, result.warnings) == ("cuda", ())
    np.testing.assert_array_equal(result.coordinates, project("cpu").coordinates)


def test_cuda_searches_and_places_on_the_gpu_and_auto_not_for_a_small_job(cupy):
    assert (project("auto").device, cupy.launches) == ("cpu", [])
    project("cuda")
    assert cupy.launches == ["search_cells", "search_cells", "place_among"]


def test_a_failing_gpu_is_a_warning_under_auto_and_an_error_under_cuda(cupy, monkeypatch):
    monkeypatch.setattr(choice, "LARGE", 1)
    cupy.memory = 10
    result = project("auto")
    np.testing.assert_array_equal(result.coordinates, project("cpu").coordinates)
    assert result.device == "cpu"
    assert ["Out of memory" in warning for warning in result.warnings] == [True, True]
    with pytest.raises(DataError, match=r'device "cuda".*Out of memory'):
        project("cuda")


def test_auto_leaves_a_gpu_that_disagrees(cupy, monkeypatch):
    search, place = nearest.search, placing.place_among

    def wrong_search(*arguments):
        right = search(*arguments)
        return cpu_nearest.Nearest(right.places, right.squares * 1.01)

    monkeypatch.setattr(choice, "LARGE", 1)
    monkeypatch.setattr(nearest, "search", wrong_search)
    monkeypatch.setattr(placing, "place_among", lambda *arguments: place(*arguments) * 1.05)
    result = project("auto")
    np.testing.assert_array_equal(result.coordinates, project("cpu").coordinates)
    assert ["disagreed" in warning for warning in result.warnings] == [True, True]


@pytest.mark.parametrize("stage", ["Finding neighbours", "Placing among neighbours"])
def test_cancelling_stops_between_launches(cupy, monkeypatch, stage):
    monkeypatch.setattr(nearest, "_TERMS_PER_LAUNCH", 20_000)
    launched = []

    def cancel(current, done, total):
        if current == stage and cupy.launches and 0 < done < total:
            launched.extend(cupy.launches)
            raise Cancelled

    with pytest.raises(Cancelled):
        project("cuda", progress=cancel)
    assert cupy.launches == launched
