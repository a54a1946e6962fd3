import gc
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, DataError
from fastmapdb.projection.dataset import load
from fastmapdb.projection.pipeline import fit_and_place, laid_out
from fastmapdb.sources import open_source
from fastmapdb.spec import Attribute, Spec
from gpu import choice, placing
from gpu.device import open_device

ROWS = 300
TABLE = pa.table(dict(zip("abcde", np.random.default_rng(0).normal(size=(5, ROWS)), strict=True)))


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(choice, "LARGE", 1)


@pytest.fixture
def no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(choice, "open_device", open_device.__wrapped__)


@pytest.mark.parametrize("asked", ["auto", "cuda"])
@pytest.mark.parametrize("refine", [False, True])
def test_the_gpu_draws_the_cpus_picture(device, monkeypatch, large, asked, refine):
    monkeypatch.setattr(choice, "open_device", lambda: device)
    result, wanted = (
        fastmapdb.project(TABLE, spec=Spec(device=requested, refine=refine))
        for requested in (asked, "cpu")
    )
    assert (result.device, wanted.device) == ("cuda", "cpu")
    assert np.quantile(np.abs(result.coordinates - wanted.coordinates), 0.95) < 1e-3


def test_a_small_job_does_not_look_for_cupy():
    code = (
        "import sys, fastmapdb\n"
        "asked = []\n"
        "class Watch:\n"
        "    def find_spec(name, *_): asked.append(name)\n"
        "sys.meta_path.insert(0, Watch)\n"
        "assert fastmapdb.project('demo').device == 'cpu'\n"
        "assert 'gpu.device' in asked and 'cupy' not in asked"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_a_gpu_cuda_is_an_error_and_auto_is_the_cpu(no_cupy, large):
    with pytest.raises(DataError, match=r'device "cuda".*cuda12.*Use "cpu"'):
        fastmapdb.project(TABLE, spec=Spec(device="cuda"))
    result = fastmapdb.project(TABLE)
    assert (result.device, result.warnings) == ("cpu", ())


def test_a_failing_gpu_is_a_warning_under_auto_and_an_error_under_cuda(cupy, large):
    cupy.memory = 10
    result = fastmapdb.project(TABLE)
    assert result.device == "cpu"
    assert "Out of memory" in result.warnings[0]
    with pytest.warns(RuntimeWarning, match="on the CPU"):
        np.testing.assert_array_equal(result.model.transform(TABLE), result.coordinates)
    with pytest.raises(DataError, match="Out of memory"):
        fastmapdb.project(TABLE, spec=Spec(device="cuda"))


@pytest.mark.parametrize("kernel", ["place", "refine"])
def test_auto_leaves_a_gpu_that_disagrees(cupy, large, monkeypatch, kernel):
    right = getattr(placing, kernel)
    monkeypatch.setattr(placing, kernel, lambda *given: right(*given) * 1.05)
    result = fastmapdb.project(TABLE, refine=True)
    assert result.device == "cpu"
    assert "disagreed" in result.warnings[0]


def test_cancelling_is_not_taken_for_a_failure(cupy, large):
    stages = []

    def cancel(stage, done, total):
        if stage == "Placing":
            stages.append(stage)
            raise Cancelled

    with pytest.raises(Cancelled):
        fastmapdb.project(TABLE, progress=cancel)
    assert (stages, cupy.launches) == (["Placing"], ["place"])


def test_columns_stay_while_weights_change_and_leave_with_their_rows(cupy):

    def spec(weight):
        weights = {name: Attribute(weight=weight if name == "a" else 1) for name in "abcde"}
        return Spec(attributes=weights, device="cuda")

    with open_source(TABLE) as source:
        dataset = load(source.relation(None, None), spec(1))
    results = [fit_and_place(dataset, spec(weight)) for weight in (1, 5)]
    assert not np.allclose(results[0].coordinates, results[1].coordinates)
    assert laid_out(results[1], dataset, "refined").device == "cuda"
    assert cupy.launches == ["place", "place", "refine"]
    assert cupy.used_bytes() == 5 * 8 * ROWS
    assert cupy.uploads.count(8 * ROWS) == 5
    del dataset, results
    gc.collect()
    assert cupy.used_bytes() == 0
