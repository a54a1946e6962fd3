"""The groups' profile as a picture and as a page."""

from itertools import combinations
from xml.etree import ElementTree

import pytest

from fastmapdb.analysis.groups.profile import GroupProfile, ProfileCell, ProfileColumn
from fastmapdb.base.errors import SpecError
from fastmapdb.export import group_profile
from fastmapdb.export.group_profile import profile_figure, save_profile

HOSTILE = "<b>$\\x$&"


def profile(groups, words):
    cells = (ProfileCell(words, "50%", 0.5),) * (groups + 1)
    columns = ProfileColumn(words, "commonest", cells), ProfileColumn(words, words, cells, True)
    return GroupProfile((*[words] * groups, "All rows"), (*[5] * groups, 999), columns, groups)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_the_ending_chooses_the_format(tmp_path, ending, start):
    assert save_profile(profile(0, HOSTILE), tmp_path / f"p.{ending}") == []
    assert (tmp_path / f"p.{ending}").read_bytes().startswith(start)


def test_text_stays_text_in_a_picture(tmp_path):
    save_profile(profile(2, f"{HOSTILE}\0"), tmp_path / "p.svg", HOSTILE)
    texts = [text.strip() for text in ElementTree.parse(tmp_path / "p.svg").getroot().itertext()]
    assert f"2 groups in {HOSTILE}" in texts and texts.count(HOSTILE) == 11


def test_a_page_holds_a_table_of_text(tmp_path):
    save_profile(profile(50, HOSTILE), tmp_path / "p.html", HOSTILE, HOSTILE)
    page = (tmp_path / "p.html").read_text("utf-8")
    table = ElementTree.fromstring(page[page.index("<table>") : page.index("</table>") + 8])
    assert "<b>" not in page
    assert [cell.text.strip() for cell in table.iter("td")] == [HOSTILE] * 102


@pytest.mark.parametrize("groups", [1, 4])
def test_long_names_neither_overlap_nor_leave_the_page(groups):
    figure = profile_figure(profile(groups, "Wide words " * 30), "W" * 300, "credit " * 50)
    boxes = [text.get_window_extent().padded(-2) for text in figure.axes[0].texts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_picture_counts_the_groups_that_it_leaves_out():
    texts = [text.get_text() for text in profile_figure(profile(43, "a")).axes[0].texts]
    assert "All rows" in texts and any("Not drawn: 3 smaller groups" in text for text in texts)


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(figure, stream, form):
        stream.write(b"half")
        raise MemoryError

    (tmp_path / "p.png").write_text("old")
    monkeypatch.setattr(group_profile, "write_figure", fail)
    with pytest.raises(MemoryError):
        save_profile(profile(1, "a"), tmp_path / "p.png")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(SpecError, match=r"\.png, \.svg, \.pdf, \.html"):
        save_profile(profile(1, "a"), tmp_path / "p.doc")
