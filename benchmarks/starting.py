"""The whole command on a small file, beside the imports that it cannot do without."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measuring import compare, duration

VOTES = Path(__file__).parents[2] / "shared" / "data" / "house-votes-84.data"


def command() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, which a checkout may lack.
        environment = {
            **os.environ,
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": f"{folder}/bytecode",
        }
        output = Path(folder, "map.csv")
        ours = ["-m", "fastmapdb", "project", str(VOTES), "-o", str(output)]
        theirs = ["-c", "import numba, pyarrow, duckdb"]

        def run(arguments: list[str], **settings: str) -> tuple[float, float, float]:
            """Seconds on the clock, seconds of CPU, and peak megabytes."""
            output.unlink(missing_ok=True)
            start = time.perf_counter()
            with subprocess.Popen(
                [sys.executable, "-c", _REPORTING, *arguments],
                env=environment | settings,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            ) as process:
                cpu, peak = map(float, process.communicate()[0].split())
            return time.perf_counter() - start, cpu, peak

        turns = [(run(ours), run(theirs)) for _ in range(4)][1:]
        our_medians, peer_medians = (
            [*map(median, zip(*side, strict=True))] for side in zip(*turns, strict=True)
        )
        cold = run(ours, NUMBA_CACHE_DIR=f"{folder}/kernels")
    compare("The command on the votes", our_medians[0], "imports", peer_medians[0], 2)
    compare("  in CPU time", our_medians[1], "imports", peer_medians[1], 2)
    print(f"  peak memory: {our_medians[2]:,.0f} MB against {peer_medians[2]:,.0f} MB")
    print(f"  first run, compiling: {duration(cold[0])} ({duration(cold[1])} of CPU)")


# A child's peak memory starts at its parent's, so a small process in between starts it.
_REPORTING = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024 ** (1 + (sys.platform == "darwin")))
"""
