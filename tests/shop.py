"""An invented shop of three linked tables, and storing several tables in one source."""

import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa

from tests import backends

CHANNELS = ["web", "shop", "it's", None]


def shop_tables(customers=30, orders=200, seed=0):
    """Customers 1 to 5 have no orders. Two orders have no customer, and three an unknown one."""
    random = np.random.default_rng(seed)

    def with_gaps(values):
        return [None if random.random() < 0.15 else value for value in values]

    buyers = [None, None, 999, 999, 998, *random.integers(6, customers + 1, orders - 5).tolist()]
    days = random.integers(0, 700, orders).tolist()
    cents = random.integers(-500, 20_000, orders).tolist()
    return {
        "customers": pa.table(
            {
                "id": random.permutation(customers) + 1,
                "age": random.integers(18, 80, customers),
                "region": random.choice(["north", "south"], customers),
            }
        ),
        "orders": pa.table(
            {
                "id": np.arange(orders) + 1,
                "customer_id": buyers,
                "product_id": random.integers(1, 13, orders),
                "amount": pa.array(
                    with_gaps(Decimal(cent) / 100 for cent in cents), pa.decimal128(8, 2)
                ),
                "weight": with_gaps(random.lognormal(size=orders).tolist()),
                "items": random.integers(1, 4, orders),
                "day": with_gaps(datetime.date(2023, 1, 1) + datetime.timedelta(n) for n in days),
                "channel": [CHANNELS[n] for n in random.integers(0, 4, orders)],
            }
        ),
        "products": pa.table(
            {
                "id": np.arange(12) + 1,
                "category": ["books", "food", "tools"] * 4,
                "price": np.arange(12) * 1.5 + 0.25,
            }
        ),
    }


def store_files(backend, tables, folder):
    """The path of a new database file, or of a folder with a CSV or Parquet file for each table."""
    is_folder = backend in ("csv", "parquet")
    path = folder / ("shop" if is_folder else f"shop.{backend}")
    (path if is_folder else folder).mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        backends.FILES[backend](table, path / f"{name}.{backend}" if is_folder else path, name)
    return str(path)
