import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distances import fastmap, reference, refinement
from distances import sweep as cpu
from distances.columns import Encoded
from distances.metric import Metric, Term, TermOverflow
from distances.pivots import farthest_pivots
from fastmapdb.attributes.values import coded_from
from gpu import placing
from gpu.device import Device
from gpu.sweep import squares_between
from tests.distances.strategies import metric_and_rows, plain
from tests.gpu import shim


def mixed(count, p=2.0):
    """A metric, rows, axes and landmarks."""
    random = np.random.default_rng(0)
    metric, rows = plain(random.normal(size=(count, 4)), p)
    names = [None, *("".join(random.choice([*"abcé"], 6)) for _ in range(count - 1))]
    terms = Term("name", "edit", 3, 6), Term("kind", "equality", 1, 1)
    texts = coded_from(names), coded_from(random.choice([*"xyz"], count).tolist())
    metric, rows = Metric(p, metric.terms + terms), Encoded(count, rows.columns + texts)
    axes = fastmap.Axes.through(metric, rows[farthest_pivots(metric, rows, random)])
    few, weights = rows[:40], np.full(40, 1 / 40)
    starts = fastmap.place(metric, axes, few)
    points = refinement.lay_out(cpu.squares_between(metric, few, few), starts, weights)
    return metric, rows, axes, refinement.Landmarks(few, starts, points, weights)


@settings(max_examples=150)
@given(case=metric_and_rows())
def test_distances_agree_with_the_reference(device, case):
    metric, rows = case
    on_gpu = np.sqrt(squares_between(device, metric, rows, rows[::-2]))
    np.testing.assert_allclose(on_gpu, reference.distance_matrix(metric, rows, rows[::-2]), 1e-9)


LENGTHS = st.sampled_from([0, 1, 63, 64, 65, 128, 129, 200])
TEXTS = st.lists(
    LENGTHS.flatmap(lambda n: st.text("abé€😀", min_size=n, max_size=n)), min_size=1, max_size=4
)


@settings(max_examples=30)
@given(texts=TEXTS, patterns=TEXTS)
def test_edit_distance_holds_at_any_length(device, texts, patterns):
    metric = Metric(1.0, (Term("text", "edit", 1, 200),))
    rows, targets = (Encoded(len(strings), (coded_from(strings),)) for strings in (texts, patterns))
    on_gpu = np.sqrt(squares_between(device, metric, rows, targets))
    np.testing.assert_array_equal(on_gpu, reference.distance_matrix(metric, rows, targets))


@pytest.mark.parametrize("p", [1.0, 2.0, 3.5, np.inf])
def test_placing_and_refining_agree_with_the_cpu(device, p):
    metric, rows, axes, landmarks = mixed(300, p)
    for count in (0, 2, 4, 6):
        fewer = fastmap.Axes.through(metric, axes.pivots[:count])
        starts = fastmap.place(metric, fewer, rows)
        np.testing.assert_allclose(placing.place(device, metric, fewer, rows), starts, atol=1e-9)
    rows.columns[0][-1] = 1e20
    rows = rows[np.arange(300)]
    wanted = refinement.refine(metric, landmarks, rows, starts)
    on_gpu = placing.refine(device, metric, landmarks, rows, starts)
    assert np.abs(wanted - starts).mean() > 0.05
    assert np.quantile(np.abs(on_gpu - wanted), 0.95) < 1e-3
    np.testing.assert_array_equal(on_gpu[-1], starts[-1])


def test_an_overflow_names_its_attribute(device):
    terms = Term("mild", "line", 1, 1), Term("wild", "line", 1, 900, modifier="exp")
    rows = Encoded(2, (np.array([0.0, 1]), np.array([0.0, 900])))
    with pytest.raises(TermOverflow) as error:
        squares_between(device, Metric(2.0, terms), rows, rows)
    assert error.value.term.name == "wild"


@pytest.mark.parametrize("memory", [70_000, 250_000])
def test_batches_that_fit_a_small_memory_give_the_same_places(device, monkeypatch, memory):
    metric, rows, axes, landmarks = mixed(1500)

    def run(device):
        starts = placing.place(device, metric, axes, rows)
        return placing.refine(device, metric, landmarks, rows, starts)

    whole, small = run(device), shim.Cupy(memory)
    np.testing.assert_allclose(np.median(np.abs(run(Device(small)) - whole)), 0, atol=1e-5)
    assert small.launches.count("refine") > 2
    monkeypatch.setattr(device, "free_bytes", lambda: memory)
    device.forget(but=[])
    np.testing.assert_array_equal(run(device), whole)
