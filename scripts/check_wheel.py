"""Build the sdist and the wheel, install the wheel in a clean environment, and use it there."""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("distances", "fastmapdb", "gpu", "viewer")
EXPORTS = {"map.csv": b"species,", "map.png": b"\x89PNG", "map.html": b"<!"}
# Every module must load with only the declared dependencies, but for Spark's and the widget.
IMPORT_ALL = f"""
import importlib, pkgutil
for package in map(importlib.import_module, {PACKAGES}):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            assert error.name in ("anywidget", "pyspark"), error
"""
READ_MANUAL = """
from viewer import manual
assert all((manual.ROOT / page).is_file() for page in manual.page_titles())
"""
HINTS = {
    ("tables", "oracle://scott@localhost/bank"): "oracle",
    ("tables", "sc://localhost"): "spark",
    ("project", "demo", "--device", "cuda"): "cuda12",
}


def run(*command: str | Path, folder: Path, status: int = 0) -> str:
    """What `command` printed, with no display and nothing added to Python's path."""
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONPATH")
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


def install(wheel: Path, home: Path) -> Path:
    """Make an environment with only `wheel` and what it needs. Give its folder of programs."""
    venv.create(home)
    programs = Path(sysconfig.get_path("scripts", "venv", {"base": str(home)}))
    options = ("--no-compile", "--prefer-binary", "--constraint", "constraints.txt")
    run(sys.executable, "-m", "pip", "--python", home, "install", *options, wheel, folder=ROOT)
    return programs


def use(programs: Path, version: str, folder: Path) -> None:
    command = programs / "fastmapdb"
    said = run(command, "--version", folder=folder)
    require(said.split() == ["fastmapdb", version], f"--version says {said}")
    run(programs / "python", "-c", IMPORT_ALL, folder=folder)
    run(programs / "python", "-c", READ_MANUAL, folder=folder)
    outputs = [word for name in EXPORTS for word in ("-o", name)]
    run(command, "project", "demo", "--table", "penguins", *outputs, folder=folder)
    for name, start in EXPORTS.items():
        require((folder / name).read_bytes().startswith(start), f"{name} starts wrongly.")
    for call, extra in HINTS.items():
        said = run(command, *call, folder=folder, status=1).strip()
        require(f'pip install "fastmapdb[{extra}]"' in said and "\n" not in said, said)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="fastmapdb-wheel-") as name:
        folder = Path(name)
        wheel = build(folder)
        use(install(wheel, folder / "environment"), wheel.name.split("-")[1], folder)
    print(f"{wheel.name} installs and works.")


if __name__ == "__main__":
    main()
