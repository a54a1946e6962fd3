"""Spreadsheet cells pasted into a matrix."""

import pytest

from fastmapdb.base.errors import SpecError
from viewer.steps.distance.levels import naturally_sorted
from viewer.steps.distance.pasting import pasted

ONES = ((0, 1, 1), (1, 0, 1), (1, 1, 0))
WANTED = ((0, 1.5, 2), (1.5, 0, 3), (2, 3, 0))


@pytest.mark.parametrize("levels", ["abc", "123", "012"])
@pytest.mark.parametrize(
    "words",
    [
        "0|1.5|2\n1.5|0|3\n2|3|0\n",
        "0|1,5|2\r\n1,5|0|3\r\n2|3|0\r\n",
        "0,1.5,2\n1.5,0,3\n2,3,0",
        "0\n1.5|0\n2|3|0",
        "|1.5|2\n||3\n||\n",
        "|{2}|{0}|{1}\n{1}|3|1.5|0\n{2}|0|2|3\n{0}|2|0|1.5",
        "level|{0}|{1}|{2}\n{0}|0||\n{1}|1.5|0|\n{2}|2|3|0",
        "{2}|{1}|{0}\n0|3|2\n3|0|1.5\n2|1.5|0",
        "{2}|0|3|2\n{1}|3|0|1.5\n{0}|2|1.5|0",
        "{0}|{1}|{2}\n{0}|0|1.5|2\n{1}|1.5|0|3\n{2}|2|3|0",
    ],
)
def test_a_whole_matrix_is_read_with_or_without_headers(words, levels):
    assert pasted(words.replace("|", "\t").format(*levels), list(levels), ONES, (1, 2)) == WANTED


def test_a_block_starts_at_the_current_cell():
    assert pasted("1.5\t2\n", list("abc"), ONES, (0, 1)) == ((0, 1.5, 2), (1.5, 0, 1), (2, 1, 0))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "no numbers"),
        ("0|1|2\n5|0|3\n2|3|0", "symmetric"),
        ("1|1|2\n1|0|3\n2|3|0", "diagonal"),
        ("0|x|2\n1|0|3\n2|3|0", '"x" is not a number'),
        ("|a|z\na|0|1\nz|1|0", '"z" is not a level'),
        ("0|1,500", "1500 or 1.500"),
        ("0|1|2|3", "do not fit"),
    ],
)
def test_cells_that_do_not_fit_are_refused_with_the_cause(words, cause):
    with pytest.raises(SpecError, match=cause):
        pasted(words.replace("|", "\t"), list("abc"), ONES, (0, 0))


def test_levels_start_in_a_natural_order():
    assert naturally_sorted(["10", "-2", "1.5"]) == ("-2", "1.5", "10")
    assert naturally_sorted(["10 years", "New", "2 years"]) == ("2 years", "10 years", "New")
