"""Laying out a metric, some rows and a few targets as the flat arrays that a kernel reads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distances.columns import MISSING, Coded, Encoded, Floats, Indices, codes_among
from distances.edit import edit_distances
from distances.jit import kernel
from distances.metric import Metric, Term
from distances.threads import Tick

# How a kernel finds c·t, for one attribute.
STRAIGHT = 0  # gain·|x - y|, with the fill for missing values
NUMBER = 1  # any other rule for numbers
EQUALITY = 2  # by comparing codes
LOOKUP = 3  # from a (targets, 1 + labels) table, whose first column is for missing values

LINEAR, LOG, EXP = range(3)
_MODIFIERS = {"linear": LINEAR, "log": LOG, "exp": EXP}

STEP = np.dtype(
    [
        ("method", np.int64),
        ("modifier", np.int64),
        ("column", np.int64),  # The address of the rows' float64 values or int32 codes.
        ("table", np.int64),  # The address of the lookup table.
        ("width", np.int64),  # The length of one of its rows.
        ("inverse", np.float64),  # 1 / s
        ("gain", np.float64),  # c, times the constant part of t
        ("half", np.float64),  # c·t between a missing and a present value
        ("fill", np.float64),  # NaN where missing values stay missing
        ("period", np.float64),  # Infinite for a line.
    ]
)


@dataclass(frozen=True, eq=False)
class Plan:
    """One `STEP` and one row of target values for each attribute."""

    p: float
    steps: NDArray[Any]
    targets: Floats
    arrays: dict[int, NDArray[Any]]  # What the steps point to, by address; this keeps it alive.


def plan_for(metric: Metric, rows: Encoded, targets: Encoded, tick: Tick) -> Plan:
    """The plan for the distances from each target to each row."""
    steps = []
    values = np.zeros((len(metric.terms), len(targets)))
    arrays: dict[int, NDArray[Any]] = {}

    def address(array: NDArray[Any], dtype: type) -> int:
        if not (array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned):
            array = np.array(array, dtype, order="C")
        where = int(array.__array_interface__["data"][0])
        arrays[where] = array
        return where

    for term, column, target_column, target_values in zip(
        metric.terms, rows.columns, targets.columns, values, strict=True
    ):
        gain = factor = metric.factor(term)
        half = 0.0 if term.fill is not None else factor * float(term.of(term.span)) / 2
        fill = math.nan if term.fill is None else term.fill
        period = 2 * term.span if term.form == "circle" else math.inf
        table_address = width = 0
        if not isinstance(column, Coded):
            assert not isinstance(target_column, Coded)
            column_address = address(column, np.float64)
            target_values[:] = target_column
            if term.form == "line" and term.modifier == "linear" and term.fill is not None:
                method, gain = STRAIGHT, factor / term.scale
            else:
                method = NUMBER
                gain /= {"linear": 1.0, "log": math.log(2), "exp": math.e - 1}[term.modifier]
        elif term.form == "equality":
            assert isinstance(target_column, Coded)
            method, gain = EQUALITY, factor * float(term.of(1.0))
            column_address = address(column.codes, np.int32)
            target_values[:] = codes_among(target_column, column)
        else:
            assert isinstance(target_column, Coded)
            if term.form == "edit" and len(column.labels) > len(column):
                column = column.compact()
            method, width = LOOKUP, len(column.labels) + 1
            column_address = address(column.codes, np.int32)
            table_address = address(
                _lookup(term, column, target_column, factor, half, tick), np.float64
            )
        modifier = _MODIFIERS[term.modifier]
        steps.append(
            (
                method,
                modifier,
                column_address,
                table_address,
                width,
                1 / term.scale,
                gain,
                half,
                fill,
                period,
            )
        )
    step_array = np.array(steps, STEP)
    values = np.where(np.isfinite(values), values, step_array["fill"][:, None])
    return Plan(float(metric.p), step_array, values, arrays)


def _lookup(
    term: Term, rows: Coded, targets: Coded, factor: float, half: float, tick: Tick
) -> Floats:
    """c·t from each target to a missing value and to each of the rows' labels."""
    has_value = targets.codes != MISSING
    table = np.empty((len(targets), len(rows.labels) + 1))
    table[:, 0] = np.where(has_value, half, 0.0)
    table[~has_value, 1:] = half
    with np.errstate(over="ignore"):
        if term.matrix is not None:
            chosen = np.array([term.matrix[code] for code in targets.codes[has_value]])
            table[has_value, 1:] = factor * term.of(chosen.reshape(-1, len(rows.labels)))
            return table
        if term.form == "edit":
            targets = targets.compact()
            differences = np.ascontiguousarray(edit_distances(targets.labels, rows.labels, tick))
            codes = targets.codes[has_value]
        else:
            differences = np.abs(
                targets.codes[has_value, None] - np.arange(len(rows.labels), dtype=np.int32)
            )
            codes = np.arange(len(differences), dtype=np.int32)
        by_difference = factor * term.of(np.arange(differences.max(initial=0) + 1.0))
    _fill_rows(table, np.flatnonzero(has_value), by_difference, differences, codes)
    return table


@kernel()
def _fill_rows(
    table: Floats, targets: Indices, terms: Floats, differences: Any, codes: Any
) -> None:
    """Give each target's row of `table` the terms for its code's row of `differences`."""
    for place in range(len(targets)):
        target, code = np.uint64(targets[place]), np.uint64(codes[place])
        for label in range(differences.shape[1]):
            table[target, label + 1] = terms[np.uint32(differences[code, label])]
