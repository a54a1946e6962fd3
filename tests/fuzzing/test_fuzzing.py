"""Damaged input gives a table or a clear error, in bounded time and memory."""

import pytest

from tests.fuzzing.targets import TARGETS, Fuzzer

INPUTS = {"text": 25, "notation": 4, "archive": 12, "binary": 30}
INPUTS |= {"query": 12, "url": 300, "spec": 12, "model": 20}


@pytest.fixture(scope="module")
def fuzzer(tmp_path_factory):
    return Fuzzer(tmp_path_factory.mktemp("fuzzing"))


@pytest.mark.parametrize("target", TARGETS)
def test_damaged_input_is_read_or_clearly_refused(fuzzer, target):
    accepted = [fuzzer.run(target, seed) for seed in range(INPUTS[target])]
    assert any(accepted), "Every input was refused, so the sound ones may be too."
