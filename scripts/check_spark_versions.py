"""Run Spark's tests on older lines of pyspark, each installed in a folder of its own.

    .venv/bin/python scripts/check_spark_versions.py             # every line
    .venv/bin/python scripts/check_spark_versions.py 3.5 --all   # all of Spark's tests on one

Other options go to pytest. A line takes 500 MB, which --folder keeps for the next run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LINES = ("3.5", "4.0", "4.1", "4.2")


def install(line: str, folder: Path) -> None:
    """Install the line's last release. The test environment has what it depends on."""
    if not (folder / "pyspark").is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
        subprocess.run([*pip, "--target", folder, f"pyspark=={line}.*"], check=True)


def passes(folder: Path, options: list[str]) -> bool:
    """Whether the tests pass with the pyspark in `folder`, on the driver and the executors."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path, "SPARK_HOME": str(folder / "pyspark")}
    environment.pop("CI", None)  # 3.5 skips the tests of Spark Connect.
    command = [sys.executable, "-m", "pytest", "-q", *options]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("lines", nargs="*", default=LINES, help="such as 3.5")
    parser.add_argument("--folder", type=Path, help="where to keep the installed lines")
    parser.add_argument("--all", action="store_true", help="not only those marked every_pyspark")
    arguments, options = parser.parse_known_args()
    if arguments.all:
        options = ["-m", "xdist_group", *options]
    else:
        files = ["tests/execution/spark", "tests/sources/test_spark.py"]
        options = ["-m", "every_pyspark", *files, *options]
    failed = []
    with tempfile.TemporaryDirectory(prefix="fastmapdb-pyspark-") as temporary:
        for line in arguments.lines:
            print(f"== pyspark {line}", flush=True)
            folder = Path(arguments.folder or temporary, line).resolve()
            install(line, folder)
            if not passes(folder, options):
                failed.append(line)
    if failed:
        sys.exit(f"Failed on pyspark {', '.join(failed)}.")


if __name__ == "__main__":
    main()
