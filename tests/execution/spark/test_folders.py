"""Replacing a folder of Parquet parts, which needs no cluster."""

import pytest

from fastmapdb import DataError, SourceError, SpecError
from fastmapdb.execution.spark import folders
from fastmapdb.execution.spark.folders import atomic_folder, check_folder
from fastmapdb.execution.spark.url_folders import in_place_warning, url_folder


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.parquet"
    path.mkdir()
    for name in ("part-0.snappy.parquet", ".part-0.snappy.parquet.crc", "_SUCCESS"):
        (path / name).write_text("earlier")
    return path


@pytest.mark.parametrize("flags", [folders._EXCHANGE, -1], ids=["one step", "two renames"])
def test_a_folder_is_replaced_whole(earlier, tmp_path, monkeypatch, flags):
    monkeypatch.setattr(folders, "_EXCHANGE", flags)
    with atomic_folder(str(earlier)) as draft:
        (draft / "part-1.parquet").write_text("new")
        assert (earlier / "_SUCCESS").exists()
    assert sorted(tmp_path.rglob("*")) == [earlier, earlier / "part-1.parquet"]


def test_a_folder_with_other_files_is_never_replaced(earlier):
    check_folder(str(earlier))
    with pytest.raises(SpecError, match=r'holds "notes\.txt"'), atomic_folder(str(earlier)):
        (earlier / "notes.txt").write_text("mine")
    with pytest.raises(SpecError, match=r'holds "notes\.txt"'):
        check_folder(str(earlier))
    assert (earlier / "notes.txt").exists()


def test_another_output_may_not_lie_in_the_folder(earlier):
    with pytest.raises(SpecError, match="Two outputs"):
        check_folder(str(earlier), [str(earlier), str(earlier / "report.json")])


def test_a_url_with_a_password_is_refused_without_repeating_it():
    with pytest.raises(SpecError, match="Spark's settings") as caught:
        check_folder("s3a://key:tiger@bucket/out.parquet")
    assert "tiger" not in str(caught.value)


def test_an_object_store_is_written_in_place_and_a_failure_says_what_is_left():
    classic, url = object(), "s3a://bucket/out.parquet"
    assert in_place_warning(classic, "hdfs://name/out.parquet") is None
    assert "complete only if it holds _SUCCESS" in in_place_warning(classic, url)
    left = r"^A bad row\. s3a:// may not rename.*Delete what is left"
    with pytest.raises(DataError, match=left), url_folder(classic, url) as written:
        assert written == url
        raise DataError("A bad row.")
    with pytest.raises(SourceError, match=r"exists\. Delete it, or"), url_folder(classic, url):
        raise SourceError("[PATH_ALREADY_EXISTS] Set mode as overwrite.")
