"""Noticing a user's own module that hides one of the packages installed beside this one."""

import sys
from importlib.util import find_spec
from pathlib import Path

from fastmapdb.base.errors import FastMapDBError

_ROOT = Path(__file__).parents[2]


class ShadowedError(FastMapDBError, ImportError):
    """Python finds another module under the name of one of our packages."""


def refuse_shadows(*more: str) -> None:
    """Raise if the packages that the library needs, or `more`, would not be ours. None is run."""
    for name in ("distances", "gpu", *more):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        ours = _ROOT / name / "__init__.py"
        if found is None or Path(found) == ours or Path(found).resolve() == ours.resolve():
            continue
        shadow = Path(found).parent if Path(found).stem == "__init__" else found
        raise ShadowedError(
            f'"{shadow}" shadows FastMapDB\'s own package "{name}". '
            "Rename it, or move it off Python's path, and start Python again."
        )
