"""Fuzz at length: python -m tests.fuzzing CPU_SECONDS [FIRST_SEED [TARGET...]]

Prints each kind of fault once, with the target and the seed that repeat it. Linux or macOS only.
"""

import faulthandler
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.fuzzing.targets import MOST_BYTES, MOST_CPU_SECONDS, TARGETS, Fuzzer


class TooSlow(BaseException):
    pass


def _stop(*_):
    raise TooSlow


def _is_ours(file_name):
    return Path(file_name).is_relative_to(Path(__file__).parents[2]) and ".venv" not in file_name


def main(seconds, first_seed, targets):
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_DATA, (3 * MOST_BYTES, 3 * MOST_BYTES))
    signal.signal(signal.SIGPROF, _stop)
    spent, tried, accepted, faults = dict.fromkeys(targets, 0.0), Counter(), Counter(), Counter()
    with tempfile.TemporaryDirectory(prefix="fuzzing-") as folder:
        fuzzer = Fuzzer(Path(folder))
        print(f"After a crash, see the last input in {folder}", flush=True)
        while sum(spent.values()) < seconds:
            target = min(spent, key=spent.get)
            seed, start = first_seed + tried[target], time.process_time()
            Path(folder, "last").write_text(f"{target} {seed}\n")
            signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
            try:
                accepted[target] += fuzzer.run(target, seed)
            except KeyboardInterrupt:
                break
            except BaseException as error:  # A panic in Rust is no Exception.
                frames = traceback.extract_tb(error.__traceback__)
                ours = [frame for frame in frames if _is_ours(frame.filename)]
                faults[kind := (target, repr(error)[:20], ours[-1][:2])] += 1
                if faults[kind] == 1:
                    places = " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in ours[-4:])
                    print(f"{target} {seed}: {error!r:.200} at {places}", flush=True)
            signal.setitimer(signal.ITIMER_PROF, 0)
            spent[target] += time.process_time() - start
            tried[target] += 1
    for target in targets:
        print(f"{target}: {tried[target]:,} inputs, {accepted[target]:,} accepted")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{faults.total():,} faults; peak memory {peak:,} KiB")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), int((sys.argv[2:] or [0])[0]), sys.argv[3:] or TARGETS))
