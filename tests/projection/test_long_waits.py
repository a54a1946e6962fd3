"""The warning that comes before long strings are compared."""

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled
from fastmapdb.base.progress import LongWait
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.projection import long_waits

SPEC = {"attributes": {"essay": {"kind": "string"}}}


def essays(count, length):
    letters = np.random.default_rng(0).integers(97, 123, (count, length), np.uint8)
    return pa.table({"essay": [row.tobytes().decode() for row in letters]})


def test_a_long_wait_is_estimated_first_and_can_be_cancelled(monkeypatch, capsys):
    monkeypatch.setattr(long_waits, "thread_count", lambda: 2)
    with progress_bar() as bar, pytest.raises(Cancelled):

        def progress(stage, done, total):
            bar(stage, done, total)
            if isinstance(stage, LongWait) and total:
                raise Cancelled("Enough.")

        fastmapdb.project(essays(1000, 9999), spec=SPEC, progress=progress)
    warning = 'Warning: Comparing the long strings of "essay" may take about 5 minutes.'
    assert capsys.readouterr().err.count(warning) == 1


def test_the_library_warns_only_of_a_long_wait(monkeypatch, recwarn):
    quick = fastmapdb.project(essays(20, 300), spec=SPEC)
    assert not recwarn.list
    monkeypatch.setattr(long_waits, "LONG_SECONDS", 0)
    with pytest.warns(RuntimeWarning, match='long strings of "essay"'):
        slow = fastmapdb.project(essays(20, 300), spec=SPEC)
    assert np.array_equal(quick.coordinates, slow.coordinates)
