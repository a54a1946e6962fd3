"""A column's legend: the classes, colours and shapes that every picture of it uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastmapdb.attributes.values import numbers_of
from fastmapdb.base.cell_text import column_text
from fastmapdb.base.formatting import tick_labels
from fastmapdb.sources.column import Column
from fastmapdb.spec import Attribute

Shape: TypeAlias = Literal[
    "circle", "square", "triangle", "diamond", "plus", "triangle_down", "cross", "star"
]

# Six colours of Okabe and Ito. The other four lie as far as they can from those and from the greys
# in OKLab, also as seen without red or green cones, while showing on white and on the dark theme.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
    *("#8877FF", "#44DD88", "#883388", "#993322"),
)
SHAPES: tuple[Shape, ...] = (
    *("circle", "triangle", "square", "diamond", "plus", "triangle_down", "star", "cross"),
    *("square", "diamond"),
)
OTHER_COLOUR = "#A6ABB2"
MISSING_COLOUR = "#6B7078"
GAP_LABELS = {"fastmap_group": "no group", "fastmap_mark": "not marked"}
"""What a gap means in the columns that annotators add."""
# Viridis at even steps, without its darkest and palest ends, which vanish into a background.
SCALE_COLOURS = ("#46327E", "#365C8D", "#277F8E", "#1FA187", "#4AC16D", "#A0DA39", "#ECE51B")


@dataclass(frozen=True)
class Classes:
    """A few classes. Row i is in class `codes[i]`, which indexes each of the four tuples.

    Named values come first (numbers and dates ascending, anything else commonest first), then
    "other" and "missing" where they have rows. No class is empty, and no two share a label.
    """

    labels: tuple[str, ...]
    counts: tuple[int, ...]
    colours: tuple[str, ...]  # "#RRGGBB"
    shapes: tuple[Shape, ...]
    codes: NDArray[np.uint8]

    def row_colours(self) -> NDArray[np.float32]:
        """Each row's red, green and blue, from 0 to 1."""
        return rgb(self.colours)[self.codes]


@dataclass(frozen=True)
class ColourScale:
    """Numbers or dates along `colours`. `positions` runs from 0 to 1, and is NaN where missing.

    Each tick is a position and its label. Where a long tail would leave most rows one colour,
    the scale ends short of it, and the label of that end starts with "≤" or "≥".
    """

    positions: NDArray[np.float32]
    ticks: tuple[tuple[float, str], ...]
    missing: int
    colours: tuple[str, ...] = SCALE_COLOURS

    def row_colours(self) -> NDArray[np.float32]:
        """Each row's red, green and blue, from 0 to 1."""
        steps, stops = np.linspace(0, 1, 255), np.linspace(0, 1, len(self.colours))
        ramp = np.column_stack([np.interp(steps, stops, part) for part in rgb(self.colours).T])
        table = np.vstack([ramp, rgb((MISSING_COLOUR,))]).astype(np.float32)
        places = np.nan_to_num(self.positions * 254 + 0.5, nan=255).astype(np.uint8)
        return np.asarray(table[places], np.float32)


def rgb(colours: tuple[str, ...]) -> NDArray[np.float32]:
    """Colours written as "#RRGGBB", as rows of red, green and blue from 0 to 1."""
    channels = np.frombuffer(bytes.fromhex("".join(colour[1:] for colour in colours)), np.uint8)
    return (channels.reshape(-1, 3) / 255).astype(np.float32)


def order_of(column: Column, attributes: Mapping[str, Attribute] | None) -> tuple[str, ...]:
    """The order of a column's text: that of its attribute, or else an enum's own."""
    given = (attributes or {}).get(column.name, Attribute()).order
    return tuple(map(str, given)) if given and column.type == "text" else column.order


def arranged(labels: Sequence[str], order: Sequence[str]) -> list[int]:
    """The indices that sort `labels` into `order`. Labels that it lacks come last."""
    ranks = {label: rank for rank, label in enumerate(order)}
    return sorted(range(len(labels)), key=lambda place: ranks.get(labels[place], len(order)))


def in_order(classes: Classes | ColourScale, order: Sequence[str]) -> Classes | ColourScale:
    """The classes listed in `order`. Each keeps its colour and its shape."""
    if isinstance(classes, ColourScale) or not order:
        return classes
    places = arranged(classes.labels, order)
    entries = list(
        zip(classes.labels, classes.counts, classes.colours, classes.shapes, strict=True)
    )
    labels, counts, colours, shapes = zip(*(entries[place] for place in places), strict=True)
    codes = np.argsort(places).astype(np.uint8)[classes.codes]
    return Classes(labels, counts, colours, shapes, codes)


def one_class(rows: int) -> Classes:
    """The classes of a picture without a class column."""
    return Classes(("rows",), (rows,), COLOURS[:1], SHAPES[:1], np.zeros(rows, np.uint8))


def classes_of(column: pa.ChunkedArray) -> Classes | ColourScale:
    """How to show `column`: on a scale if it has more numbers or dates than there are colours.

    The outcome depends on the values alone, not on their order or on how they are stored.
    """
    values = plain_values(column)
    if not is_quantity(values.type):
        return _classes(values, ascending=False)
    numbers = numbers_of(values, in_seconds=True)
    present = np.isfinite(numbers)
    if not present.all():
        values = pc.if_else(pa.array(present), values, None)
    # The first rows decide most columns, which saves hashing a million numbers.
    for part in (values[:1000], values):
        if pc.count_distinct(part).as_py() > len(COLOURS):
            return _scale(numbers, present, pa.types.is_timestamp(values.type))
    return _classes(values, ascending=True)


def plain_values(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """`column` as numbers, timestamps, booleans or text."""
    arrow_type, types = column.type, pa.types
    if types.is_dictionary(arrow_type):
        return plain_values(
            pa.chunked_array([c.dictionary_decode() for c in column.chunks], arrow_type.value_type)
        )
    if types.is_date(arrow_type):
        return column.cast(pa.timestamp("ms"))
    if types.is_timestamp(arrow_type):
        return column.cast(pa.timestamp(arrow_type.unit))  # Zoned times are shown in UTC.
    if types.is_floating(arrow_type) or types.is_decimal(arrow_type):
        # Through text, a float32 0.1 stays 0.1. Adding 0 makes one class of 0 and -0.
        exact = column.cast(pa.string()) if types.is_float32(arrow_type) else column
        return pc.add(exact.cast(pa.float64(), safe=False), 0.0)
    if types.is_integer(arrow_type) or types.is_boolean(arrow_type):
        return column
    return column_text(column)


def is_quantity(arrow_type: pa.DataType) -> bool:
    """Whether a type from `plain_values` holds numbers or dates."""
    return bool(
        pa.types.is_integer(arrow_type)
        or pa.types.is_floating(arrow_type)
        or pa.types.is_timestamp(arrow_type)
    )


def _classes(values: pa.ChunkedArray, ascending: bool) -> Classes:
    tally = pa.Table.from_struct_array(pc.value_counts(values)).drop_null()
    commonest = [("counts", "descending"), ("values", "ascending")]
    named = tally.sort_by("values" if ascending else commonest)[: len(COLOURS)]
    counts = named["counts"].to_pylist()
    class_codes = pc.index_in(values, named["values"].combine_chunks())
    codes = np.array(class_codes.fill_null(len(named)).to_numpy(), np.uint8)
    if rest := len(values) - values.null_count - sum(counts):
        counts.append(rest)
    if values.null_count:
        codes[values.is_null().to_numpy()] = len(counts)
        counts.append(values.null_count)
    labels, colours, shapes = classes_named(named["values"], rest > 0, values.null_count > 0)
    return Classes(labels, tuple(counts), colours, shapes, codes)


def classes_named(
    named: pa.ChunkedArray, other: bool, missing: bool, column: str = ""
) -> tuple[tuple[str, ...], tuple[str, ...], tuple[Shape, ...]]:
    """The labels, colours and shapes of these values in turn, then of "other" and "missing"."""
    labels = _labels(plain_values(named))
    colours, shapes = list(COLOURS[: len(named)]), list(SHAPES[: len(named)])

    def add(label: str, colour: str, shape: Shape) -> None:
        while label in labels:
            label = f"({label})"
        labels.append(label)
        colours.append(colour)
        shapes.append(shape)

    if other:
        add("other", OTHER_COLOUR, "circle")
    if missing:
        add(
            GAP_LABELS.get(column, "missing"),
            MISSING_COLOUR,
            "circle" if column in GAP_LABELS else "cross",
        )
    return tuple(labels), tuple(colours), tuple(shapes)


def _labels(values: pa.ChunkedArray) -> list[str]:
    if pa.types.is_timestamp(values.type):
        whole_days = not (numbers_of(values, in_seconds=True) % 86400).any()
        values = values.cast(pa.date32()) if whole_days else values
        texts = pc.replace_substring_regex(values.cast(pa.string()), r"\.0+$", "")
    else:
        texts = values.cast(pa.large_string())
    return [text or '""' for text in texts.to_pylist()]


def _scale(numbers: NDArray[np.float64], present: NDArray[np.bool_], dates: bool) -> ColourScale:
    known = numbers[present]
    least, most = known.min(), known.max()
    low, high = np.quantile(known, (0.02, 0.98), method="nearest")
    # An end is cut only where its last 2% of the rows would take over a third of the scale.
    reach = (high - low) / 2
    low = low if 0 < reach < low - least else least
    high = high if 0 < reach < most - high else most
    with np.errstate(all="ignore"):  # Halving keeps the span of the largest floats finite.
        shares = (numbers / 2 - low / 2) / ((high / 2 - low / 2) or 1.0)
    positions = np.where(present, np.clip(shares, 0, 1), np.nan).astype(np.float32)

    places = np.linspace(0, 1, 5)
    marks = low * (1 - places) + high * places
    labels = tick_labels(marks, dates)
    labels[0] = f"≤ {labels[0]}" if low > least else labels[0]
    labels[-1] = f"≥ {labels[-1]}" if high < most else labels[-1]
    ticks = tuple(zip(places.tolist(), labels, strict=True))
    return ColourScale(positions, ticks, len(numbers) - len(known))
