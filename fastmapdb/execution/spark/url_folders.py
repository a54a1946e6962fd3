"""A folder of Parquet parts at a URL, which appears whole or not at all where that is possible."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from fastmapdb.base.errors import FastMapDBError, SourceError
from fastmapdb.sources.databases.spark.sessions import explained
from fastmapdb.sources.databases.spark.versions import is_connect

# The file systems that rename a folder in one step. An object store copies each file instead.
RENAMING_SCHEMES = ("file", "hdfs", "webhdfs", "swebhdfs", "viewfs", "ofs", "maprfs")


def in_place_warning(session: Any, url: str) -> str | None:
    """Why the output must be written under its final name, or None if it need not be."""
    scheme = urlsplit(url).scheme
    if is_connect(session):
        reason = "Spark Connect cannot rename a folder"
    elif scheme not in RENAMING_SCHEMES:
        reason = f"{scheme}:// may not rename a folder in one step"
    else:
        return None
    return f'{reason}, so "{url}" is written in place. It is complete only if it holds _SUCCESS.'


@contextmanager
def url_folder(session: Any, url: str) -> Iterator[str]:
    """Yield the URL for the executors to write: a draft that becomes `url`, or else `url` itself.

    An earlier output is never replaced, since no file system of Hadoop's swaps two names.
    """
    if (warning := in_place_warning(session, url)) is None:
        with _renamed_draft(session, url) as draft:
            yield draft
        return
    try:
        yield url
    except FastMapDBError as error:
        if "PATH_ALREADY_EXISTS" in str(error):
            raise _taken(url) from None
        error.args = (f"{error} {warning} Delete what is left there before you try again.",)
        raise


@contextmanager
def _renamed_draft(session: Any, url: str) -> Iterator[str]:
    hadoop_path, failure = session._jvm.org.apache.hadoop.fs.Path, f'Cannot write "{url}".'
    with explained(failure):
        target = hadoop_path(url)
        files = target.getFileSystem(session._jsparkSession.sessionState().newHadoopConf())
        if files.exists(target):
            raise _taken(url)
        draft = hadoop_path(target.getParent(), f".fastmapdb.{secrets.token_hex(4)}.part")
    try:
        yield draft.toString()
        with explained(failure):
            if files.exists(target):  # Hadoop would move the draft into it.
                raise _taken(url)
            if not files.rename(draft, target):
                raise SourceError(f"{failure} Its file system refused to rename the draft.")
    except BaseException:
        with suppress(Exception):
            files.delete(draft, True)
        raise


def _taken(url: str) -> SourceError:
    return SourceError(
        f'Cannot write "{url}": it already exists. Delete it, or choose another name.'
    )
