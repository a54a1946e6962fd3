from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastmapdb.sources import open_source


@pytest.mark.parametrize(
    ("precision", "scale"),
    [(4, 1), (9, 4), (15, 2), (15, 15), (18, 6), (38, 9), (38, 14), (38, 30)],
)
def test_a_decimal_is_read_as_the_nearest_double(precision, scale, tmp_path):
    random = np.random.default_rng(0)
    lengths = random.integers(1, precision + 1, 3000)
    digits = [tuple(random.integers(0, 10, length).tolist()) for length in lengths]
    amounts = [Decimal((place % 2, figures, -scale)) for place, figures in enumerate(digits)]
    path = tmp_path / "amounts.parquet"
    pq.write_table(
        pa.table({"a": pa.array([*amounts, None], pa.decimal128(precision, scale))}), path
    )
    with open_source(path) as source:
        assert source.relation().read().table["a"].to_pylist() == [*map(float, amounts), None]
