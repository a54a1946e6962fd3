"""One pass over rows on the device, in batches that fit its memory. Twin of `distances.sweep`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from distances import sweep as cpu
from distances.columns import Coded, Encoded, Floats
from distances.metric import LARGEST, Metric
from distances.plan import LOOKUP, Plan, plan_for
from distances.threads import Tick, no_tick, ranges
from gpu.device import Array, Device, DeviceUnavailable
from gpu.edit import Patterns

Arguments: TypeAlias = Callable[[int, int], tuple[Array | float, ...]]
"""Gives a kernel's further arguments for the rows from `start` to `stop`."""

_TERMS_PER_LAUNCH = 1 << 29  # Between chances to cancel.


def sweep(
    device: Device,
    kernel: str,
    metric: Metric,
    rows: Encoded,
    targets: Encoded,
    out: Floats,
    arguments: Arguments = lambda start, stop: (),
    scratch: int = 0,
    tick: Tick = no_tick,
) -> Floats:
    """Fill `out`, a row for each row, by `kernel(SWEEP_PARAMETERS, *arguments, out)`.

    `scratch` is how many bytes the arguments take for each row.
    """
    plan = _plan(metric, rows, targets)
    values, steps = device.upload(plan.targets), plan.steps.copy()
    overflowed = device.upload(np.zeros(1), np.int32)
    tables: dict[int, Array] = {}
    strings: dict[int, tuple[Patterns, Coded]] = {}
    for a, (column, target_column) in enumerate(zip(rows.columns, targets.columns, strict=True)):
        if steps["method"][a] == LOOKUP:
            tables[a] = device.upload(plan.arrays[int(steps["table"][a])])
        elif metric.terms[a].form == "edit":
            assert isinstance(column, Coded) and isinstance(target_column, Coded)
            strings[a] = Patterns(device, target_column, plan.steps[a : a + 1]), column
            steps["method"][a] = LOOKUP

    columns = [column.codes if isinstance(column, Coded) else column for column in rows.columns]
    labels = [text.labels for _, text in strings.values()]
    rows_fit = _make_room(device, [*columns, *labels])
    needed = sum(
        patterns.bytes_per_label * (len(text.labels) + 1) for patterns, text in strings.values()
    )
    if rows_fit and needed <= device.free_bytes() // 4:
        # One table serves every batch. Otherwise each has its own, for the labels that it holds.
        for a in [a for a, (_, text) in strings.items() if len(text.labels) <= len(rows)]:
            patterns, text = strings.pop(a)
            tables[a] = patterns.table(text.labels, lambda: tick(0, len(rows)))
    kept = (
        [device.kept(column, "rows", column, _type(column)) for column in columns]
        if rows_fit
        else []
    )

    def run(start: int, stop: int) -> None:
        in_use = []  # The steps hold only addresses, which keep nothing alive.
        for a, column in enumerate(columns):
            table, skip = tables.get(a), 0
            if a in strings:
                compacted = strings[a][1][start:stop].compact()
                on_device = device.upload(compacted.codes, np.int32)
                table = strings[a][0].table(compacted.labels, lambda: tick(start, len(rows)))
            elif rows_fit:
                on_device, skip = kept[a], start
            else:
                on_device = device.upload(column[start:stop], _type(column))
            in_use.append((on_device, table))
            steps["column"][a] = on_device.data.ptr + skip * on_device.itemsize
            if table is not None:
                steps["table"][a], steps["width"][a] = table.data.ptr, table.shape[1]
        batch_out = device.empty(out[start:stop].shape)
        layout = device.upload(steps.view(np.uint8), np.uint8)
        shared = (plan.p, layout, len(steps), values, len(targets), stop - start, LARGEST**2)
        device.launch(kernel, stop - start, *shared, overflowed, *arguments(start, stop), batch_out)
        if device.download(overflowed)[0]:
            # The CPU meets the same overflow, and names the attribute.
            cpu.sweep(metric, rows[start:stop], targets, lambda *_: None)
            raise DeviceUnavailable("the GPU overflowed where the CPU does not")
        out[start:stop] = device.download(batch_out)

    per_row = 1 + scratch + out[:1].nbytes + (0 if rows_fit else 8 * len(columns))
    for patterns, text in strings.values():
        per_row += 4 + patterns.bytes_per_label + text.labels.nbytes // max(1, len(text.labels))
    size = min(
        device.free_bytes() // 2 // per_row, _TERMS_PER_LAUNCH // max(1, len(targets) * len(steps))
    )
    for start, stop in ranges(len(rows), max(1, size)):
        tick(start, len(rows))
        run(start, stop)
    tick(len(rows), len(rows))
    return out


def squares_between(device: Device, metric: Metric, rows: Encoded, targets: Encoded) -> Floats:
    """The (targets, rows) table of squared distances."""
    return sweep(device, "squares", metric, rows, targets, np.empty((len(rows), len(targets)))).T


def _plan(metric: Metric, rows: Encoded, targets: Encoded) -> Plan:
    """The CPU's plan for no rows. A string's term is planned as a number: its edit distance."""
    terms, row_columns, target_columns = (
        list(metric.terms),
        list(rows[:0].columns),
        list(targets.columns),
    )
    for a, term in enumerate(terms):
        if term.form == "edit":
            terms[a] = replace(term, form="line", fill=None)
            row_columns[a], target_columns[a] = np.empty(0), np.zeros(len(targets))
    return plan_for(
        Metric(metric.p, tuple(terms)),
        Encoded(0, tuple(row_columns)),
        Encoded(len(targets), tuple(target_columns)),
        no_tick,
    )


def _make_room(device: Device, owners: list[Any]) -> bool:
    """Whether these arrays fit in half of the device's memory, after freeing others if need be."""
    size = sum(owner.nbytes for owner in owners)

    def fit() -> bool:
        return 2 * size <= device.free_bytes() + device.kept_bytes(owners)

    if not fit():
        device.forget(but=owners)
    return fit()


def _type(column: NDArray[Any]) -> type:
    return np.float64 if column.dtype.kind == "f" else np.int32
