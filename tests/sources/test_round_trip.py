"""Random tables, written in random dialects, read back as the same values."""

import csv
import io
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

from fastmapdb.sources import open_source

WORDS = ("café", "Zürich", "O'Neil", 'say "hi"', "a,b", "x;y", "two\nlines", "plain", "p|q")
DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y")
ORDERED = (("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y"), ("%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"))
CLOCKS = (" %H:%M:%S", " %I:%M:%S %p")
MARKS = ((".", ","), (".", ""), (".", "'"), (",", "."), (",", ""), (",", " "), (",", "\xa0"))


def numbers(draw, rows, marks):
    positive, negative, divisor = draw.choice(
        [
            *(("{}", "-{}", 1), ("{}", "{}-", 1), ("{}", "({})", 1), ("{}%", "-{}%", 100)),
            *(("${}", "-${}", 1), (" £{} ", " £({})", 1), ("{} €", "-{} €", 1)),
            *(("EUR {}", "EUR -{}", 1), ("{} USD", "({} USD)", 1)),
        ]
    )
    places = draw.choice([1, 2, 4])
    values = [
        Decimal(draw.randint(-(10**9), 10**9) // 10 ** draw.randrange(8)).scaleb(-places)
        for _ in range(rows)
    ]
    digits = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [
        (negative if v < 0 else positive).format(f"{abs(v):,f}".translate(digits)) for v in values
    ]
    return [float(value / divisor) for value in values], cells


def moments(draw, rows, ordered):
    layout = draw.choice([*DAYS, *ordered, *ordered])
    start = datetime(2015, 1, 1)
    values = [start + timedelta(seconds=draw.randrange(3 * 10**8)) for _ in range(rows)]
    values[-1] = datetime(2020, 1, 31, 12)  # Only the last row is sure to prove the order.
    if draw.random() < 0.4:
        layout += draw.choice(CLOCKS)
        return values, [value.strftime(layout) for value in values]
    days = [value.date() for value in values]
    cells = [day.strftime(layout) for day in days]
    if draw.random() < 0.3:
        cells[3:-1:4] = [str((day - date(1899, 12, 30)).days) for day in days[3:-1:4]]
    return days, cells


@pytest.mark.parametrize("seed", range(20))
def test_a_random_table_in_a_random_dialect_reads_back(tmp_path, seed):
    draw = random.Random(seed)
    rows = 4000 if seed % 10 == 0 else draw.randint(12, 60)
    marks, ordered = draw.choice(MARKS), draw.choice(ORDERED)
    words = [draw.choice(WORDS) for _ in range(rows)]
    counts = [draw.randrange(1000) for _ in range(rows)]
    columns = {
        "Name": (words, words),
        "Count": (counts, counts),
        "Size": numbers(draw, rows, marks),
        "Début": moments(draw, rows, ordered),
        "Paid": numbers(draw, rows, marks),
        "End": moments(draw, rows, ordered),
    }
    for name in ("Size", "End"):
        values, cells = columns[name]
        place = draw.randrange(1, rows - 1)
        values[place], cells[place] = None, draw.choice(["", "NA", "N/A", "?", "NULL"])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=draw.choice(",;\t|"),
        lineterminator=draw.choice(["\n", "\r\n"]),
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(draw.choice([[], [["Quarterly report"], []], [["Report", *[""] * 5]]]))
    writer.writerow(columns)
    writer.writerows(zip(*(cells for _, cells in columns.values()), strict=True))
    path = tmp_path / "t.csv"
    path.write_bytes(
        text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    with open_source(path) as source:
        relation = source.relation()
        assert relation.read().table.to_pydict() == {
            name: column[0] for name, column in columns.items()
        }
    assert not [warning for warning in relation.warnings if warning.startswith("Column")]
