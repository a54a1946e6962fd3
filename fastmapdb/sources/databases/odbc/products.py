"""What is known of some drivers, and of the databases behind them."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Product:
    """A database. `pattern` is found in its own name and in its drivers' names."""

    pattern: str
    dialect: str = ""  # As sqlglot knows it: tells the words of a query from its quotes.
    defaults: dict[str, str] = field(default_factory=dict)  # For the connection string.
    session: tuple[str, ...] = ()  # Statements for a new connection.
    default_schema: str = ""  # A SELECT of its name.
    without_odbc: str = ""  # The way to open it without ODBC.


_PRODUCTS = (
    # Without their defaults, the first three drivers hold a whole result in memory.
    Product(
        "postgres|psql",
        "postgres",
        {"UseDeclareFetch": "1", "Fetch": "10000", "BoolsAsChar": "0", "LFConversion": "0"},
        (
            "SET TIME ZONE 'UTC'",
            "SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY",
        ),
        "SELECT current_schema()",
        "a postgresql:// URL",
    ),
    Product(
        "mysql|mariadb|maodbc|myodbc",
        "mysql",
        {"NO_CACHE": "1", "FORWARD_CURSOR": "1", "FORWARDONLY": "1", "CHARSET": "utf8mb4"},
        ("SET time_zone = '+00:00'", "SET SESSION TRANSACTION READ ONLY"),
        without_odbc="a mysql:// URL",
    ),
    # This one would also create a missing file, and cut integers to 32 bits.
    Product(
        "sqlite",
        "sqlite",
        {"StepAPI": "1", "NoCreat": "1", "BigInt": "1", "NoWCHAR": "1"},
        ("PRAGMA query_only = ON",),
        without_odbc="the file's path",
    ),
    Product("sql server|msodbcsql|freetds|tdsodbc", "tsql", default_schema="SELECT SCHEMA_NAME()"),
    Product("snowflake", "snowflake", default_schema="SELECT CURRENT_SCHEMA()"),
    Product("db2", default_schema="SELECT CURRENT SCHEMA FROM SYSIBM.SYSDUMMY1"),
    Product("oracle", "oracle", without_odbc="an oracle:// URL"),
)


def product_named(name: str) -> Product:
    return next((p for p in _PRODUCTS if re.search(p.pattern, name, re.I)), Product(""))
