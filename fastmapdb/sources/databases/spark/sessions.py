"""Gets a Spark session for a URL, and turns Spark's errors into one-line messages."""

import atexit
import os
import re
import shutil
import socket
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastmapdb.base.errors import FastMapDBError, SourceError
from fastmapdb.base.formatting import one_line
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources.databases.spark.versions import INSTALL, check_version
from fastmapdb.sources.sql.mistakes import engine_error

_MISTAKE = (
    r"^(Analysis|Parse)Exception|SQLSTATE: (?!42501|42K03)(0A|2[12]|42)|"
    r"Spark(Arithmetic|NumberFormat)"
)
_CONNECT_SECONDS = 10
_MASTER = re.compile(r"(\[[0-9a-fA-F:]+]|[\w.-]+)(?::(\d{1,5}))?")
# For a driver that we start, unless spark-defaults.conf says otherwise.
_SETTINGS = {"spark.app.name": "FastMapDB", "spark.ui.showConsoleProgress": "false"}


@dataclass(frozen=True)
class Lease:
    """A session, and how to give back whatever was started for it."""

    session: Any
    release: Callable[[], None] = lambda: None


@dataclass
class _Driver:
    """The process's one SparkContext, if we started it, and how many sources use it."""

    context: Any = None
    leases: int = 0


_driver = _Driver()
_lock = threading.Lock()


def lease(url: str) -> Lease:
    """A session of our own on a spark:// master or an sc:// server."""
    scheme, _, rest = url.partition("://")
    # We make no pandas frames, and exhausted retries are reported as an error.
    warnings.filterwarnings("ignore", r"PySpark does not yet fully support pandas|\[RETRIES_EXC")
    connect = scheme.lower() == "sc"
    check_version(connect)
    with explained(f"Cannot connect to {without_password(url)}.", url):
        return _on_server(f"sc://{rest}") if connect else _on_master(rest)


@contextmanager
def explained(what: str, url: str = "") -> Iterator[None]:
    """Turn the many errors of Spark, Py4J and gRPC into one, without a trace or a token."""
    try:
        yield
    except (FastMapDBError, MemoryError):
        raise
    except Exception as error:
        # The cause is left off where it could repeat a token.
        cause = error if without_password(url) == url else None
        message, reason = (hide_password(words, url) for words in (what, _reason(error)))
        is_mistake = re.search(_MISTAKE, f"{type(error).__name__} {error}") is not None
        raise engine_error(f"{message} {reason}", reason, is_mistake) from cause


def _reason(error: Exception) -> str:
    text = str(error)
    if "StatusCode.UNAVAILABLE" in text or "RETRIES_EXCEEDED" in text:
        return "No Spark Connect server answers there. Check the host, the port and use_ssl."
    if "UNAUTHENTICATED" in text:
        return "The server wants another token. Give it in SPARK_CONNECT_AUTHENTICATE_TOKEN."
    if causes := re.findall(r"^(?:Caused by)?: (?:[\w.$]+: )?(.+)", text, re.M):
        text = causes[-1]
    # What follows is our own statement, its plan, or a trace.
    text = re.split(r"SQLSTATE|\n\s*(?:==|at |JVM stacktrace)|; line \d+ pos|;\n", text.strip())[0]
    return one_line(text)[:600] or type(error).__name__


def _on_server(url: str) -> Lease:
    try:
        from pyspark.sql.connect.client.retries import DefaultPolicy
        from pyspark.sql.connect.session import SparkSession
    except ImportError as error:
        raise SourceError(f"Spark Connect lacks a package. {INSTALL}") from error

    # Not through the builder, which would make it the process's default session.
    session: Any = SparkSession(url)
    client = session.client

    def release() -> None:
        if ";session_id=" not in url:  # A named session belongs to someone else.
            with suppress(Exception):
                client.release_session()
        client.close()

    try:
        # By default it tries for ten minutes.
        client.set_retry_policies([DefaultPolicy(max_retries=1)])
        _ = session.version
    except BaseException:
        client.close()
        raise
    client.set_retry_policies([DefaultPolicy(max_retries=5, max_backoff=3000)])
    return Lease(session, release)


def _on_master(hosts: str) -> Lease:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    addresses = _addresses(hosts)
    master = "spark://" + ",".join(f"{host}:{port}" for host, port in addresses)
    _check_reachable(master, addresses)
    with _lock:
        context = SparkContext._active_spark_context
        if context is None:
            context = _driver.context = _start_context(master)
            _driver.leases = 0
        elif context.master != master:
            raise SourceError(
                f"Cannot connect to {master}: this process already runs Spark on "
                f"{context.master}, and can have only one master. Pass a DataFrame instead."
            )
        session = (SparkSession._instantiatedSession or SparkSession(context)).newSession()
        if context is not _driver.context:
            return Lease(session)
        _driver.leases += 1

    def release() -> None:
        with _lock:
            if context is _driver.context:
                _driver.leases -= 1
                if not _driver.leases:
                    _driver.context = None
                    session.stop()

    return Lease(session, release)


def _addresses(hosts: str) -> list[tuple[str, int]]:
    matches = [_MASTER.fullmatch(host) for host in hosts.rstrip("/").split(",")]
    addresses = [(match[1], int(match[2] or 7077)) for match in matches if match]
    if len(addresses) < len(matches) or any(port > 65_535 for _, port in addresses):
        raise SourceError("A Spark master's URL looks like spark://host:7077.")
    return addresses


def _check_reachable(master: str, addresses: list[tuple[str, int]]) -> None:
    """Check that a master answers. Spark would try for a minute, then fail without a reason."""
    for host, port in addresses:
        try:
            socket.create_connection((host.strip("[]"), port), _CONNECT_SECONDS).close()
        except OSError as error:
            reason = error.strerror or str(error)
        else:
            return
    raise SourceError(f"Cannot connect to {master}: {reason}. Check the host and the port.")


def _start_context(master: str) -> Any:
    from pyspark import SparkConf, SparkContext

    gateway = SparkContext._gateway or _launched(master)
    SparkContext._ensure_initialized(gateway=gateway)
    settings = SparkConf().setMaster(master)
    for key, value in _SETTINGS.items():
        settings.setIfMissing(key, value)
    if settings.get("spark.app.name") == "pyspark-shell":
        settings.setAppName(_SETTINGS["spark.app.name"])
    if settings.get("spark.sql.catalogImplementation") != "hive":
        # Or Spark would leave an empty spark-warehouse in the working folder.
        folder = tempfile.mkdtemp(prefix="fastmapdb-warehouse-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        settings.setIfMissing("spark.sql.warehouse.dir", folder)
    return SparkContext(conf=settings)


def _launched(master: str) -> Any:
    """A new JVM, whose chatter stays off the terminal."""
    from pyspark import SparkConf
    from pyspark.errors import PySparkRuntimeError
    from pyspark.java_gateway import launch_gateway

    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=Path(home, "bin") if home else None):
        where = f'JAVA_HOME is "{home}", which has none' if home else "there is none on the PATH"
        raise SourceError(
            f"A spark:// master needs Java 17 or later, and {where}. "
            "Install Java, or use a Spark Connect sc:// URL."
        )
    with tempfile.TemporaryFile() as log:
        try:
            settings = SparkConf(loadDefaults=False).setMaster(master)
            return launch_gateway(settings, {"stdout": log, "stderr": log})
        except PySparkRuntimeError as error:
            log.seek(0)
            output = one_line(log.read(400).decode(errors="replace"))
            raise SourceError(
                f"Spark did not start; it needs Java 17 or later. {output}"
            ) from error
