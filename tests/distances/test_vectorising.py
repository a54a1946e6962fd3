"""The inner loops for p = 1, 2 and infinity compile to vector instructions."""

import re

import numba
import pytest
from numba.types import UniTuple, float64, int64

from distances import minkowski

TABLE, FOUR = float64[:, ::1], UniTuple(float64, 4)
SIGNATURES = {
    "_add_straight": (float64, TABLE, FOUR, FOUR, int64, TABLE, int64),
    "_add": (float64, float64[::1], int64, TABLE, TABLE, int64),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_fast_path_has_a_vector_loop(name):
    kernel = getattr(minkowski, name)
    options = {key: kernel.targetoptions[key] for key in ("error_model", "fastmath")}
    fresh = numba.njit(SIGNATURES[name], **options)(kernel.py_func)  # Cached code has no IR.
    code = fresh.inspect_llvm(fresh.signatures[0])
    vector = r"<(?:vscale x )?\d+ x double>"
    instructions = set()
    for block in code.split("\n\n"):
        if re.search(rf"store {vector}", block):
            if re.search(rf"fcmp \w+ {vector}", block):
                instructions.add("infinity")
            elif re.search(rf"fmul {vector} (%[\w.]+), \1\b", block):
                instructions.add("2")
            elif re.search(rf"fadd {vector}", block):
                instructions.add("1")
    assert instructions == {"1", "2", "infinity"}
