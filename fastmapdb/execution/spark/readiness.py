"""Finding out whether the executors can place rows, and saying what they lack.

The functions that are sent to an executor are nested, so that they travel as code: one that is
named by its module could not even be received where FastMapDB is missing.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from fastmapdb.base.errors import SourceError
from fastmapdb.base.version import __version__

NEEDED = {"msgspec": (0, 19), "numba": (0, 61), "numpy": (2, 0), "pyarrow": (18, 0)}
UNREADY = "Spark's executors cannot place rows"

_UNSEEN = "unseen"
# The first row of each partition of a range, which has as many as the cluster has cores.
_ONE_PER_CORE = "monotonically_increasing_id() % 8589934592 = 0"


def check_executors(session: Any, functions: Any, shared: Path | None = None) -> None:
    """Raise unless every executor has what it needs, and sees the folder `shared`.

    `functions` is the module of Spark SQL's functions that suits `session`.
    """
    from pyspark.sql.types import StringType

    inspect, folder, unseen = _inspector(), shared and str(shared), _UNSEEN

    def report(row: int) -> str:
        return inspect() or (unseen if folder and not os.path.isdir(folder) else "")  # noqa: PTH112

    # Without Arrow, so that it also runs where pyarrow is missing. A type given as text would be
    # parsed by the process's active session, and one that we open from a URL is never that.
    probe = functions.udf(report, StringType(), useArrow=False)
    rows = session.range(1 << 16).where(_ONE_PER_CORE)
    faults = {row[0] for row in rows.select(probe(rows["id"])).collect()} - {""}
    if lacking := faults - {_UNSEEN}:
        raise SourceError(min(lacking))
    if shared and faults:
        raise SourceError(
            f'Spark\'s executors do not share the folder "{shared.parent}" with this computer, so '
            "they cannot write there. Give a folder that all of them mount, or a URL such as "
            "hdfs://… or s3a://…"
        )


def placer(packed: bytes) -> Callable[[Iterable[Any]], Iterator[Any]]:
    """The function for `mapInArrow`. It checks again, as an executor may have joined since."""
    inspect = _inspector()

    def place_rows(batches: Iterable[Any]) -> Iterator[Any]:
        if fault := inspect():
            raise ImportError(fault)
        from pyspark import TaskContext

        from fastmapdb.execution.spark.executor import place

        context = TaskContext.get()
        return place(packed, batches, context.cpus() if context else 1)

    return place_rows


def other_python() -> SourceError:
    """The error for executors whose Python is absent, or not of this one's minor version."""
    return SourceError(
        f"{UNREADY}: they need Python {sys.version_info.major}.{sys.version_info.minor}, as here, "
        f"with FastMapDB {__version__}. Install both on every worker, and set PYSPARK_PYTHON to "
        "that Python."
    )


def _inspector() -> Callable[[], str]:
    """A function that says what its own process lacks, or gives "" if nothing."""
    version, needed, unready = __version__, NEEDED, UNREADY

    def inspect() -> str:
        import importlib
        import re
        import socket
        import sys

        faults, wanted = [], []
        for name, least in {"fastmapdb": None, **needed}.items():
            fault = None
            try:
                installed = importlib.import_module(name).__version__
            except Exception as error:
                absent = isinstance(error, ModuleNotFoundError) and error.name == name
                cause = str(error).strip().partition("\n")[0]
                fault = f"no {name}" if absent else f"a {name} that does not load ({cause})"
            else:
                if least is None and installed != version:
                    fault = f"{name} {installed} where the driver has {version}"
                elif least and tuple(map(int, re.findall(r"\d+", installed)[:2])) < least:
                    fault = f"{name} {installed}, which is too old"
            if fault:
                faults.append(fault)
                wheel = f"{name}-{version}-py3-none-any.whl"
                wanted.append(f"'{name}>={least[0]}.{least[1]}'" if least else wheel)
        if not faults:
            return ""
        return (
            f"{unready}: {sys.executable} on {socket.gethostname()} has {', '.join(faults)}. "
            f"On every worker, run: pip install {' '.join(wanted)}; or set PYSPARK_PYTHON to a "
            "Python that has what is missing."
        )

    return inspect
