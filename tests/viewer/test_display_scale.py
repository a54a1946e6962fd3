"""Drawing, pointing and the lasso on a dense screen. Qt reads the scale once in a process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = (
    "scene/test_view.py::test_points_are_drawn_where_numpy_projects_them",
    "scene/test_picking.py::test_the_mouse_finds_each_point_where_it_is_drawn",
    "explore/test_selecting.py::test_the_lasso_takes_exactly_the_planted_cluster",
)


@pytest.mark.slow
def test_they_hold_at_a_display_scale_of_150_percent(display):
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *(f"tests/viewer/{test}" for test in TESTS)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"QT_SCALE_FACTOR": "1.5", "FASTMAPDB_TEST_DISPLAY": display},
        capture_output=True,
        text=True,
    )
    assert "3 passed" in run.stdout, run.stdout
