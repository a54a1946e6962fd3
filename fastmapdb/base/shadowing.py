"""Noticing a user's own module that hides one of the packages installed beside this one."""

import sys
from importlib.util import find_spec
from pathlib import Path

from fastmapdb.base.errors import FastMapDBError

_ROOT = Path(__file__).parents[2]


class ShadowedError(FastMapDBError, ImportError):
    """Python finds another module under the name of one of our packages."""


def refuse_shadows(*other_packages: str) -> None:
    """Raise if a user's module hides one of our packages. Nothing is imported to find out."""
    for name in ("distances", "gpu", *other_packages):
        if name in sys.modules:
            location = getattr(sys.modules[name], "__file__", None)
        else:
            location = getattr(find_spec(name), "origin", None)
        expected = _ROOT / name / "__init__.py"
        if (
            location is None
            or Path(location) == expected
            or Path(location).resolve() == expected.resolve()
        ):
            continue
        shadow = Path(location).parent if Path(location).stem == "__init__" else location
        raise ShadowedError(
            f'"{shadow}" shadows FastMapDB\'s own package "{name}". '
            "Rename it, or move it off Python's path, and start Python again."
        )
