"""Build the sdist and the wheel, install the wheel in a clean environment, and use it there.

The declared dependencies are borrowed from this environment. With --all, pip installs them, for
the wheel and for the last commit by its git URL, and then each extra in turn.
"""

import argparse
import os
import socket
import sqlite3
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack, closing
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PACKAGES = ("distances", "fastmapdb", "gpu", "viewer")
EXPORTS = {"map.csv": b"species,", "map.png": b"\x89PNG", "map.html": b"<!"}
# Every module must load with only the declared dependencies, but for those that serve an extra.
IMPORT_ALL = f"""
import importlib, pkgutil
for package in map(importlib.import_module, {PACKAGES}):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            assert error.name in ("anywidget", "pymysql", "pyodbc", "pyspark"), error
"""
READ_MANUAL = """
from viewer import manual
assert all((manual.ROOT / page).is_file() for page in manual.page_titles())
"""
SHOW_WIDGET = """
import fastmapdb, sys
try:
    widget = fastmapdb.project("demo", "penguins").widget()
except fastmapdb.FastMapDBError as error:
    sys.exit(str(error))
assert "export default" in widget._esm
"""
# Extras whose servers are not at hand, so their drivers can only report that nothing answers.
SERVERLESS = {"oracle": "cannot connect", "spark": "no spark connect server answers"}


def run(*command: str | Path, folder: Path, status: int = 0) -> str:
    """What `command` printed, with no display and nothing added to Python's path."""
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    said = done.stdout + done.stderr
    require(done.returncode == status, f"{command} ended with {done.returncode}:\n{said}")
    return said


def require(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def build(folder: Path) -> Path:
    """The wheel, which is built from the sdist and so shows what either lacks."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, folder=ROOT)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    tracked = set(run("git", "ls-files", *PACKAGES, folder=ROOT).splitlines())
    manual = run("git", "ls-files", "README.md", "docs", folder=ROOT).splitlines()
    tracked |= {f"viewer/help/{name}" for name in manual}
    require(packed >= tracked, f"The wheel lacks {sorted(tracked - packed)}.")
    require(packed <= tracked, f"The wheel holds files that git lacks: {sorted(packed - tracked)}.")
    return wheel


def distributions_needed(requirements: Iterable[str]) -> set[str]:
    """The names of those installed distributions, and of all that they need on this system."""
    waiting, seen = [(text, "") for text in requirements], set()
    while waiting:
        text, extra = waiting.pop()
        needed = Requirement(text)
        if needed.marker is None or needed.marker.evaluate({"extra": extra}):
            name = canonicalize_name(needed.name)
            for wanted_extra in ("", *needed.extras):
                if (name, wanted_extra) not in seen:
                    seen.add((name, wanted_extra))
                    waiting += [(text, wanted_extra) for text in metadata.requires(name) or ()]
    return {name for name, _ in seen}


class Environment:
    """A new, empty virtual environment in `folder`, where its programs then run."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._home = folder, folder / "environment"
        venv.create(self._home, symlinks=os.name != "nt")
        places = {"base": str(self._home), "platbase": str(self._home)}
        self._paths = sysconfig.get_paths("venv", places)

    def run(self, program: str, *arguments: str | Path, status: int = 0) -> str:
        path = Path(self._paths["scripts"], program)
        return run(path, *arguments, folder=self.folder, status=status).strip()

    def install(self, *arguments: str | Path) -> None:
        options = ("--no-compile", "--prefer-binary", "--constraint", ROOT / "constraints.txt")
        self.pip("install", *options, *arguments)

    def pip(self, *arguments: str | Path) -> str:
        command = (sys.executable, "-m", "pip", "--python", self._home, *arguments)
        return run(*command, folder=self.folder)

    def installed(self) -> set[str]:
        return {each.name for each in metadata.distributions(path=[self._paths["purelib"]])}

    def borrow(self, names: Iterable[str]) -> None:
        """Link to those distributions of the running environment."""
        for distribution in map(metadata.distribution, names):
            for entry in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (link := Path(self._paths["purelib"], entry)).exists():
                    link.symlink_to(distribution.locate_file(entry))


def uses_of_extras(folder: Path, port: int) -> dict[str, tuple[str, ...]]:
    """For each extra, a command that needs it. Nothing listens at `port`."""
    import pandas as pd

    table = pd.DataFrame({"a": [1, 3, 4, 9], "b": [2.5, 5, 1, 9]})
    table.to_stata(folder / "t.dta", write_index=False)
    with closing(sqlite3.connect(folder / "t.db")) as database:
        table.to_sql("t", database, index=False)
    sources = {
        "stats": str(folder / "t.dta"),
        "mysql": f"mysql://root@127.0.0.1:{port}/bank",
        "odbc": f"odbc:///?connect=Driver=SQLite3;Database={folder / 't.db'}",
        "oracle": f"oracle://scott:tiger@127.0.0.1:{port}/bank",
        "spark": f"sc://127.0.0.1:{port}",
    }
    uses = {extra: project_command(source) for extra, source in sources.items()}
    return uses | {"notebook": ("python", "-c", SHOW_WIDGET)}


def project_command(source: str) -> tuple[str, ...]:
    return "fastmapdb", "project", source, "--table", "t"


def check_main_job(environment: Environment) -> None:
    outputs = [word for name in EXPORTS for word in ("-o", name)]
    environment.run("fastmapdb", "project", "demo", "--table", "penguins", *outputs)
    for name, start in EXPORTS.items():
        path = environment.folder / name
        require(path.read_bytes().startswith(start), f"{name} starts wrongly.")
        path.unlink()


def check_without_extras(environment: Environment, version: str, uses: dict) -> None:
    said = environment.run("fastmapdb", "--version")
    require(said.split() == ["fastmapdb", version], f"--version says {said}")
    environment.run("python", "-c", IMPORT_ALL + READ_MANUAL)
    check_main_job(environment)
    on_gpu = ("fastmapdb", "project", "demo", "--table", "penguins", "--device", "cuda")
    for extra, command in (uses | {"cuda12": on_gpu}).items():
        said = environment.run(*command, status=1)
        require(f'pip install "fastmapdb[{extra}]"' in said and "\n" not in said, said)


def check_report(environment: Environment) -> None:
    environment.run("fastmapdb", "report", "demo", "--table", "penguins", "-o", "report.html")
    require("Gentoo" in (environment.folder / "report.html").read_text("utf-8"), "No report.")


def check_each_extra(environment: Environment, uses: dict) -> None:
    """Install each extra alone, as its hint says to, and use it."""
    bare = environment.installed()
    for extra, command in uses.items():
        environment.install(f"fastmapdb[{extra}]")
        check_main_job(environment)
        said = environment.run(*command, status=int(extra in SERVERLESS))
        require(SERVERLESS.get(extra, "") in said.lower(), said)
        environment.pip("uninstall", "--yes", *environment.installed() - bare)
        print(f"  with [{extra}]", flush=True)


def check_by_pip(origin: str, folder: Path, version: str, uses: dict) -> None:
    sys.path.insert(0, str(ROOT))
    from tests import servers

    print(f"From {origin}", flush=True)
    environment = Environment(folder)
    environment.install(origin)
    check_without_extras(environment, version, uses)
    check_report(environment)
    with servers.mariadb_server() as server, servers.mysql_database(server) as url:
        servers.execute_mysql(url, "CREATE TABLE t AS SELECT seq, seq % 3 AS b FROM seq_1_to_9")
        check_each_extra(environment, uses | {"mysql": project_command(url)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="also try a git URL and each extra")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastmapdb-wheel-")))
        unanswered = stack.enter_context(socket.socket())
        unanswered.bind(("127.0.0.1", 0))
        uses = uses_of_extras(folder, unanswered.getsockname()[1])
        wheel = build(folder)
        version = wheel.name.split("-")[1]
        if options.all:
            check_by_pip(str(wheel), folder / "wheel", version, uses)
            check_by_pip(f"git+{ROOT.as_uri()}", folder / "git", version, uses)
        else:
            environment = Environment(folder / "wheel")
            environment.install("--no-deps", wheel)
            environment.borrow(distributions_needed(PROJECT["dependencies"]))
            check_without_extras(environment, version, uses)
    print(f"{wheel.name} installs and works.")


if __name__ == "__main__":
    main()
