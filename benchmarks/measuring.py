"""Timing a case beside its peer, and printing the comparison."""

import ctypes
import gc
import os
import platform
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa


def side_by_side(*calls: Callable[[], object], runs: int = 7, rest: float = 0.15) -> list[float]:
    """The median seconds of each call, after one warm-up.

    The calls take turns, so that a busy moment hits them alike, and rest in between, so that one
    call's spinning BLAS or OpenMP threads do not slow the next.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(runs + 1):
        for call, seconds in zip(calls, times, strict=True):
            time.sleep(rest)
            start = time.perf_counter()
            call()
            seconds.append(time.perf_counter() - start)
    return [statistics.median(seconds[1:]) for seconds in times]


def once(call: Callable[[], object]) -> tuple[float, float]:
    """The seconds of one call, and the peak megabytes it adds to the process (NaN off Linux)."""
    linux = platform.system() == "Linux" and platform.libc_ver()[0] == "glibc"
    if linux:
        gc.collect()
        pa.default_memory_pool().release_unused()
        ctypes.CDLL(None).malloc_trim(0)  # Or the call would reuse freed pages unseen.
        Path("/proc/self/clear_refs").write_text("5")  # Resets this process's peak.
    before = peak_megabytes() if linux else float("nan")
    start = time.perf_counter()
    call()
    seconds = time.perf_counter() - start
    return seconds, peak_megabytes() - before if linux else before


def peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def compare(work: str, ours: float, peer: str, theirs: float, most: float) -> None:
    """Print both times, and their ratio against the greatest ratio that meets the target."""
    ratio = ours / theirs
    verdict = _verdict(ratio <= most)
    shown = f"{ratio:.2f} x" if most >= 0.1 else f"1/{1 / ratio:,.0f}"
    target = f"{most:.3g} x" if most >= 0.1 else f"1/{1 / most:,.0f}"
    print(
        f"{work}: {duration(ours)}; {peer}: {duration(theirs)}; "
        f"ratio {shown}, target at most {target}: {verdict}",
        flush=True,
    )


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def hardware() -> str:
    """The processor, its cores and the Python version."""
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.processor()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def at_least(figure: str, value: float, least: float) -> None:
    """Print a figure against the least value that meets its target."""
    print(f"{figure}: {value:.3f}, target at least {least:.3g}: {_verdict(value >= least)}")


def at_most(figure: str, value: float, most: float) -> None:
    """Print a figure against the greatest value that meets its target."""
    print(f"{figure}: {value:.3f}, target at most {most:.3g}: {_verdict(value <= most)}")


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
