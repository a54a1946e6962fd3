"""The databases that can be opened: servers by their URL schemes, and files by their first bytes.

Listing them imports no driver. `sources.databases` says how to write a new one.
"""

import re
from dataclasses import dataclass

from fastmapdb.base.formatting import alternatives
from fastmapdb.base.registry import Registry


@dataclass(frozen=True)
class DatabaseServer:
    """A kind of server. Its name in `DATABASE_SERVERS` is its URL scheme."""

    label: str
    address: str  # Of a function (url, progress) -> DatabaseSource, as "package.module:name".
    examples: tuple[str, ...]  # URLs. Help and errors list their schemes.
    port: str = ""  # The default.
    other_schemes: tuple[str, ...] = ()
    login_refused: str = ""  # A pattern for the errors after which the app asks for a password.


@dataclass(frozen=True)
class DatabaseFile:
    """A kind of database file."""

    label: str
    address: str  # Of a function (path) -> DatabaseSource, as "package.module:name".
    signature: bytes  # A pattern that the file's first 256 bytes start with.
    endings: tuple[str, ...]  # For file dialogs, and for telling that a file is damaged.


DATABASE_SERVERS: Registry[DatabaseServer] = Registry(
    "database server",
    {
        "postgresql": DatabaseServer(
            "PostgreSQL",
            "fastmapdb.sources.databases.postgresql:open_postgresql",
            ("postgresql://user:password@host:5432/database",),
            port="5432",
            other_schemes=("postgres",),
            login_refused="fe_sendauth|password authentication failed",
        ),
        "mysql": DatabaseServer(
            "MySQL",
            "fastmapdb.sources.databases.mysql:open_mysql",
            ("mysql://user:password@host:3306/database", "mariadb://user@host/database"),
            port="3306",
            other_schemes=("mariadb",),
            login_refused="Check the user and the password",
        ),
        "oracle": DatabaseServer(
            "Oracle",
            "fastmapdb.sources.databases.oracle:open_oracle",
            ("oracle://user:password@host:1521/service", "oracle://user:password@tns_alias"),
            port="1521",
            login_refused="ORA-01017|ORA-01005|ORA-24415|DPY-4001|wallet's password",
        ),
        "odbc": DatabaseServer(
            "ODBC",
            "fastmapdb.sources.databases.odbc:open_odbc",
            ("odbc://DSN, or odbc:///?connect=Driver=...;Server=...",),
            login_refused="Check the user and the password",
        ),
        "spark": DatabaseServer(
            "Spark",
            "fastmapdb.sources.databases.spark:open_spark",
            ("spark://host:7077", "sc://host:15002"),
            other_schemes=("sc",),
            login_refused="wants another token",
        ),
    },
)
DATABASE_FILES: Registry[DatabaseFile] = Registry(
    "database file",
    {
        "sqlite": DatabaseFile(
            "SQLite",
            "fastmapdb.sources.databases.sqlite:open_sqlite",
            rb"SQLite format 3\0",
            (".sqlite", ".sqlite3", ".db"),
        ),
        "duckdb": DatabaseFile(
            "DuckDB",
            "fastmapdb.sources.databases.duckdb:open_duckdb",
            rb"(?=.*\0).{8}DUCK",  # Text could have DUCK there too, but has no NUL.
            (".duckdb", ".ddb"),
        ),
    },
)


def is_path(url: str) -> bool:
    """Whether a source is a file or a folder, and not a server or the demo."""
    return url not in ("", "demo") and "://" not in url


def server_name(url: str) -> str | None:
    """The name in `DATABASE_SERVERS` of the server that takes this URL, if there is one."""
    scheme, is_url, _ = url.lower().partition("://")
    for name, server in DATABASE_SERVERS.items():
        if is_url and scheme in (name, *server.other_schemes):
            return name
    return None


def database_file(first_bytes: bytes) -> DatabaseFile | None:
    """The kind of database whose files start so, if there is one."""
    kinds = DATABASE_FILES.values()
    return next((kind for kind in kinds if re.match(kind.signature, first_bytes, re.S)), None)


def example_urls() -> list[str]:
    return [url for server in DATABASE_SERVERS.values() for url in server.examples]


def url_schemes() -> str:
    """The schemes for a sentence: `postgresql://, oracle://, spark:// or sc://`."""
    return alternatives(dict.fromkeys(f"{url.partition('://')[0]}://" for url in example_urls()))


def database_file_labels() -> list[str]:
    return [kind.label for kind in DATABASE_FILES.values()]


def database_file_endings() -> list[str]:
    return [ending for kind in DATABASE_FILES.values() for ending in kind.endings]
