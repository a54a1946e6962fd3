"""Tables with much text, beside RapidFuzz on the edit distances alone.

`python -m benchmarks.strings [--small]`. Each case runs once, and gives processor time.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import pyarrow as pa
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

import fastmapdb
from benchmarks.measuring import compare, duration, hardware
from fastmapdb.attributes.statistics import EXACT_VALUES


def processor_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def random_words(count: int, shortest: int, longest: int, seed: int) -> list[str]:
    random = np.random.default_rng(seed)
    letters = random.integers(ord("a"), ord("z") + 1, (count, longest), np.uint8)
    lengths = random.integers(shortest, longest + 1, count)
    return [row[:length].tobytes().decode() for row, length in zip(letters, lengths, strict=True)]


def project_strings(texts: list[str]) -> object:
    """The picture and both its figures, as the command gives them."""
    spec = {"attributes": {"text": {"kind": "string"}}}
    result = fastmapdb.project(pa.table({"text": texts}), spec=spec)
    return result.stress, result.neighbours_kept


def measure_long_strings(count: int, length: int) -> None:
    project_strings(random_words(20, 300, 300, 0))  # Loads the kernels.
    texts = random_words(count, length, length, 1)
    ours = processor_seconds(lambda: project_strings(texts))
    # The balanced scale takes every pair. Given one list twice, cdist measures each pair once.
    peer = processor_seconds(lambda: cdist(texts, texts, scorer=Levenshtein.distance))
    work = f"{count} strings of {length:,} characters"
    compare(work, ours, "RapidFuzz, each pair once", peer, 1)


def wide_table(rows: int, numbers: int, strings: int) -> tuple[pa.Table, dict[str, object]]:
    """A table whose class shows in its first two columns, and the spec that compares them all."""
    random = np.random.default_rng(0)
    classes = random.integers(0, 3, rows)
    columns = {f"x{i}": random.normal(size=rows) + classes * (i < 2) for i in range(numbers)}
    texts = {f"s{i}": random_words(rows, 8, 24, i) for i in range(strings)}
    attributes = {name: {} for name in columns} | {name: {"kind": "string"} for name in texts}
    table = pa.table(columns | texts | {"class": classes.astype(str)})
    return table, {"class": "class", "attributes": attributes}


def measure_suggest(rows: int, numbers: int, strings: int) -> None:
    table, spec = wide_table(100, 5, 2)
    fastmapdb.project(table, spec=spec).suggest()  # Loads the kernels.
    table, spec = wide_table(rows, numbers, strings)
    ours = processor_seconds(lambda: fastmapdb.project(table, spec=spec).suggest())

    def edit_distances() -> None:
        """The pairs of the scale, of the search, and of the rows that judge it."""
        for column in range(strings):
            texts = table[f"s{column}"].to_pylist()
            scaled, searched = texts[:EXACT_VALUES], texts[:800]
            for sides in ((scaled, scaled), (searched, searched), (texts[800:2400], texts[:2400])):
                cdist(*sides, scorer=Levenshtein.distance)

    print(
        f"suggest, {rows:,} rows of {numbers + strings} columns, {strings} of them strings: "
        f"{duration(ours)}; RapidFuzz, its edit distances alone: "
        f"{duration(processor_seconds(edit_distances))}"
    )


def main() -> None:
    print(hardware())
    is_small = "--small" in sys.argv
    measure_long_strings(40, 2000 if is_small else 9999)
    measure_suggest(*((1000, 25, 5) if is_small else (3000, 250, 50)))


if __name__ == "__main__":
    main()
