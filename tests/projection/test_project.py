import datetime as dt
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist, squareform

import fastmapdb
from fastmapdb import Cancelled, DataError

SEARCHES = pytest.mark.parametrize(
    "spec", [{"pivots": "best"}, {"pivots": "farthest"}, {"refine": True}], ids=str
)


def mixed(count, seed=0):
    random = np.random.default_rng(seed)

    def gaps(values):
        return pa.array(values, mask=random.random(count) < 0.05)

    days = random.integers(0, 3000, count).tolist()
    return pa.table(
        {
            "size": gaps(random.lognormal(size=count)),
            "visits": gaps(random.integers(0, 9, count)),
            "joined": gaps([dt.date(2015, 1, 1) + dt.timedelta(day) for day in days]),
            "seen": gaps([dt.datetime(2020, 1, 1) + dt.timedelta(0, day * 977) for day in days]),
            "name": gaps(["".join(random.choice(list("abcdé"), 7)) for _ in range(count)]),
            "tier": gaps(random.choice(["basic", "silver", "gold"], count).tolist()),
            "active": (random.random(count) < 0.5).tolist(),
        }
    )


def test_every_source_gives_the_same_distances_and_coordinates(backend, stored):
    table = mixed(600)
    source = stored(backend, table)
    assert (fastmapdb.distance_matrix(source) == fastmapdb.distance_matrix(table)).all()
    for spec in ({}, {"pivots": "farthest", "p": 1, "sample": 100}):
        actual, expected = (fastmapdb.project(rows, spec=spec) for rows in (source, table))
        assert (actual.coordinates == expected.coordinates).all()


def test_neither_threads_nor_chunks_change_the_coordinates():
    script = """
import hashlib, sys, numpy as np, pyarrow as pa, fastmapdb
table = pa.table(dict(zip("abcde", np.random.default_rng(0).normal(size=(5, 50_000)))))
table = pa.Table.from_batches(table.to_batches(int(sys.argv[1])))
for spec in ({}, {"pivots": "farthest"}, {"refine": True}):
    result = fastmapdb.project(table, spec=spec)
    print(hashlib.sha1(result.coordinates).hexdigest(), result.stress)
"""

    def run(threads, chunk):
        names = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        environment = os.environ | dict.fromkeys(names, threads)
        return subprocess.check_output([sys.executable, "-c", script, chunk], env=environment)

    assert run("1", "50000") == run("5", "777")


@SEARCHES
def test_equal_rows_coincide_wherever_they_stand(spec):
    coordinates = fastmapdb.project(pa.concat_tables([mixed(701)] * 3), spec=spec).coordinates
    assert (coordinates[:701] == coordinates[701:1402]).all()
    assert (coordinates[:701] == coordinates[1402:]).all()


@SEARCHES
def test_3d_points_come_back_with_their_distances(spec):
    points = np.random.default_rng(0).normal(size=(1500, 3)) * [100, 1, 0.1]
    unscaled = {f"column_{i}": {"scale": "none"} for i in (1, 2, 3)}
    result = fastmapdb.project(points, spec={**spec, "attributes": unscaled})
    np.testing.assert_allclose(pdist(result.coordinates), pdist(points), atol=1e-7)
    assert result.stress < 1e-9


@SEARCHES
@pytest.mark.parametrize(
    ("columns", "axes"),
    [
        ({"a": [1.5], "b": ["x"]}, 0),
        ({"a": [1.5, 2], "b": ["x", "y"]}, 1),
        ({"a": [1.5] * 500, "b": ["x"] * 500}, 0),
        ({"a": np.linspace(0, 1, 900), "b": np.linspace(5, -7, 900)}, 1),
        ({"a": [1, 5, 2, 2], "b": [3, 3, 9, 4]}, 2),
        ({"a": list("xxyyz"), "b": list("pqpqq")}, 3),
        ({"a": [True, False, True], "b": [True, True, False]}, 2),
    ],
)
def test_small_and_flat_tables_use_only_the_axes_they_need(spec, columns, axes):
    result = fastmapdb.project(pa.table(columns), spec=spec)
    assert np.isfinite(result.coordinates).all()
    assert result.coordinates.any(axis=0).tolist() == [axis < axes for axis in range(3)]
    assert result.stress < 0.2


@SEARCHES
def test_a_manhattan_square_shows_its_distortion(spec):
    corners = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
    result = fastmapdb.project(corners, spec={**spec, "p": 1})
    wanted = squareform(fastmapdb.distance_matrix(corners, spec={"p": 1}))
    errors = wanted - pdist(result.coordinates)
    assert result.stress == pytest.approx(np.linalg.norm(errors) / np.linalg.norm(wanted))
    assert result.stress > 0.1


def test_a_lone_row_off_the_plane_gets_an_axis():
    a, b = np.random.default_rng(0).normal(size=(2, 20_000))
    c = a + b
    c[777] += 0.5
    result = fastmapdb.project(np.c_[a, b, c])
    assert np.abs(result.coordinates[:, 2] - np.median(result.coordinates[:, 2])).argmax() == 777


@pytest.mark.parametrize("chosen", [None, {"a": {}, "same": {}, "blank": {}}])
def test_constant_and_empty_columns_add_nothing_and_are_named(chosen):
    table = pa.table({"a": [1, 2, 4], "same": [3, 3, 3], "blank": pa.nulls(3)})
    result = fastmapdb.project(table, spec={"attributes": chosen})
    assert (result.coordinates == fastmapdb.project(table.select(["a"])).coordinates).all()
    said = " ".join(result.warnings)
    assert '"same" is constant' in said
    assert '"blank" has no values' in said


def test_no_rows_after_filtering_names_the_filters():
    with pytest.raises(DataError, match="visits > 99"):
        fastmapdb.project(
            mixed(9), spec={"filters": [{"column": "visits", "op": ">", "value": 99}]}
        )


@pytest.mark.parametrize("spec", [{"class": "teir"}, {"attributes": {"teir": {}}}])
def test_an_unknown_column_suggests_the_nearest(spec):
    with pytest.raises(DataError, match='Did you mean "tier"'):
        fastmapdb.project(mixed(9), spec=spec)


def test_row_index_follows_filters_and_drops():
    spec = {
        "attributes": {"a": {"missing": "drop"}},
        "filters": [{"column": "b", "op": "!=", "value": 0}],
    }
    table = pa.table({"a": [1, 2, None, 4, 5], "b": [1, 0, 1, 1, 1]})
    result = fastmapdb.project(table, spec=spec)
    assert result.row_index.tolist() == [0, 3, 4]
    assert (result.report()["rows"], result.report()["rows_dropped"]) == (3, 1)


def test_a_sample_is_random_announced_and_part_of_the_whole_picture():
    table = mixed(2000).sort_by("tier")
    spec = {"attributes": {"size": {"missing": "drop"}, "name": {}, "tier": {}}}
    everything = fastmapdb.project(table, spec=spec)
    result = fastmapdb.project(table, spec={**spec, "sample": 100})
    assert set(result.rows.table["tier"].to_pylist()) >= {"basic", "silver", "gold"}
    assert any("random sample of 100" in warning for warning in result.warnings)
    assert result.rows_dropped == everything.rows_dropped > 0
    among = np.searchsorted(everything.row_index, result.row_index)
    assert len(among) == 100
    assert (result.coordinates == everything.coordinates[among]).all()


def test_the_seed_changes_the_picture_and_the_argument_overrides_the_spec():
    table = mixed(900)
    first, second = (fastmapdb.project(table, spec={"seed": seed}).coordinates for seed in (1, 2))
    assert not np.array_equal(first, second)
    assert (fastmapdb.project(table, spec={"seed": 1}, seed=2).coordinates == second).all()


@SEARCHES
def test_memory_is_linear_in_the_rows(spec):
    points = np.random.default_rng(0).normal(size=(30_000, 5))
    fastmapdb.project(points[:500], spec=spec).measure_stress()
    tracemalloc.start()
    fastmapdb.project(points, spec=spec).measure_stress()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000**2 * 8 / 100


def test_raising_from_the_progress_callback_cancels():
    def progress(stage, done, total):
        if stage == "Placing":
            raise Cancelled

    with pytest.raises(Cancelled):
        fastmapdb.project(mixed(50), progress=progress)


def test_a_distance_matrix_refuses_a_large_table():
    with pytest.raises(DataError, match="limited to 20,000 rows"):
        fastmapdb.distance_matrix(np.random.default_rng(0).random((20_001, 1)))
