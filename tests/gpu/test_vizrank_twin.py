from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from distances import vizrank
from fastmapdb.base.errors import DataError
from gpu import choice
from gpu import vizrank as twin
from tests.plots.ranking.reference import awkward_rows

VALUES, CLASSES = awkward_rows(60)
TABLE = pa.table({**dict(zip("abcdefg", VALUES, strict=True)), "class": CLASSES})


def rank(device):
    return fastmapdb.rank(TABLE, class_="class", device=device)


@pytest.mark.parametrize("rows", [4, 11, 300])
def test_the_twin_gives_the_cpus_scores(device, monkeypatch, rows):
    monkeypatch.setattr(twin, "_THREADS_PER_LAUNCH", 1500)
    labelled = vizrank.Labelled.of(*awkward_rows(rows))
    pairs = np.array(list(combinations(range(7), 2)))
    for axes in (pairs, pairs[:, ::-1]):
        scored = twin.scores(device, labelled, axes)
        np.testing.assert_allclose(scored, vizrank.scores(labelled, axes), rtol=0, atol=1e-12)


def test_cuda_takes_the_gpu_and_auto_does_for_a_large_job(cupy, monkeypatch):
    wanted = rank("auto")
    assert (wanted.device, cupy.launches) == ("cpu", [])
    monkeypatch.setattr(choice, "LARGE", 1)
    for scored in (rank("cuda"), rank("auto")):
        assert scored.device == "cuda"
        assert [view.columns for view in scored.views] == [view.columns for view in wanted.views]
    assert cupy.launches == ["vizrank"] * 2


def test_a_failing_gpu_is_a_warning_under_auto_and_an_error_under_cuda(cupy, monkeypatch):
    monkeypatch.setattr(choice, "LARGE", 1)
    cupy.memory = 10
    scored = rank("auto")
    assert (scored.device, scored.views) == ("cpu", rank("cpu").views)
    assert "Out of memory" in scored.warnings[-1]
    with pytest.raises(DataError, match=r'device "cuda".*Out of memory'):
        rank("cuda")


def test_auto_leaves_a_gpu_that_disagrees(cupy, monkeypatch):
    right = twin.scores
    monkeypatch.setattr(choice, "LARGE", 1)
    monkeypatch.setattr(twin, "scores", lambda *given: right(*given) + 1e-4)
    scored = rank("auto")
    assert scored.views == rank("cpu").views
    assert "disagreed" in scored.warnings[-1]
