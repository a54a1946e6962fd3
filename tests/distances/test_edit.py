import random

import Levenshtein
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distances import edit, long_strings
from distances.buffers import text_array
from distances.edit import edit_distances

TEXTS = st.one_of(st.text("abé日😀\0", max_size=140), st.text(max_size=20))


def assert_agrees(patterns, texts):
    table = edit_distances(text_array(["unused", *patterns])[1:], text_array(["x", *texts])[1:])
    assert table.tolist() == [[Levenshtein.distance(a, b) for b in texts] for a in patterns]


@given(st.lists(TEXTS, max_size=12), st.lists(TEXTS, max_size=6))
def test_any_strings_agree_with_python_levenshtein(patterns, texts):
    assert_agrees(patterns, texts)


@pytest.mark.parametrize("alphabet", ["ab", "aé日😀"])
def test_every_length_agrees_with_python_levenshtein(alphabet):
    draw = random.Random(0)
    patterns, texts = (
        ["".join(draw.choices(alphabet, k=length)) for length in [*range(200), 1000]]
        for _ in range(2)
    )
    assert_agrees(patterns, texts)
    assert_agrees(patterns[63:65], texts)


def test_one_pattern_meets_blocks_of_ascii_and_other_texts_alike():
    dice = random.Random(0)
    texts = ["".join(dice.choices("abc", k=dice.randrange(5, 30))) for _ in range(900)]
    texts[130], texts[400], texts[500] = "abéc", "ab" * 90, ""
    for pattern in ("", "abcabé", *(("cab" * 22)[:size] for size in (31, 32, 33, 64))):
        assert_agrees([pattern], texts)


@pytest.mark.parametrize("alphabet", ["abc", "aé日😀"])
def test_long_strings_agree_and_each_pair_is_measured_once(alphabet, monkeypatch):
    draw = random.Random(1)
    middles = ["".join(draw.choices(alphabet, k=draw.randrange(900, 1300))) for _ in range(21)]
    strings = [f"Dear all, {middle} Yours" for middle in [*middles, middles[0], ""]]
    assert_agrees(strings[:1], strings)
    assert_agrees(strings, strings)
    with monkeypatch.context() as patch:
        patch.setattr(edit, "_measured", None)
        assert_agrees(strings[3:9], strings[::-1])
    monkeypatch.setattr(long_strings, "MOST_REMEMBERED", 8)
    monkeypatch.setattr(long_strings, "_memory", long_strings._Memory())
    for start, stop in ((0, 6), (5, 11), (0, 20)):  # The memory fills, and then is too small.
        assert_agrees([*middles[start:stop], ""], middles[start:stop])
