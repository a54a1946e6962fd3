"""Connection settings for PostgreSQL's two drivers, and messages for their errors."""

import configparser
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import psycopg2
import psycopg2.extensions
import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import hide_password, without_password

CONNECT_SECONDS = 10

_PASSWORD_FILE, _SERVICE_FILE = (
    (r"%APPDATA%\postgresql\pgpass.conf", r"%APPDATA%\postgresql\.pg_service.conf")
    if os.name == "nt"
    else ("~/.pgpass", "~/.pg_service.conf")
)
_EXACT = {
    "TimeZone": "UTC",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "standard_conforming_strings": "on",
    "synchronize_seqscans": "off",  # Or a scan starts wherever another one happens to be.
    "jit": "off",  # Compiling is slow for wide queries, and cannot be cancelled.
    "idle_in_transaction_session_timeout": "0",  # A snapshot waits while its job computes.
}
# Each of these plans gives rows in an order of its own. Bitmap scans keep the table's.
_IN_ORDER = {
    "max_parallel_workers_per_gather": "0",
    "enable_indexscan": "off",
    "enable_indexonlyscan": "off",
    "cursor_tuple_fraction": "1",
}
_LOST = re.compile(
    "terminating connection|server closed the connection|connection already closed|"
    "no connection to the server|SSL SYSCALL|closed unexpectedly|could not (receive|send) data"
)
_REFUSED = "password authentication failed"
_ADVICE = {
    _REFUSED: "Check the user and the password.",
    "no password supplied": f"Give it in the URL, in PGPASSWORD or in {_PASSWORD_FILE}.",
    "timeout expired": "Check the host and the port, or wait longer with ?connect_timeout=60.",
    "Connection refused|could not translate host": "Check the host and the port.",
    "permission denied for schema": "Ask its owner for the USAGE privilege.",
    "permission denied for (table|relation|view|materialized|foreign)": (
        "Ask its owner for the SELECT privilege."
    ),
    "read-only transaction|data-modifying": "FastMapDB only reads: give a plain SELECT.",
    "has not been populated": "Its owner can fill it with REFRESH MATERIALIZED VIEW.",
    "invalid byte sequence": "Name the text's encoding in a query, with convert_from.",
}


class PostgreSQLServer:
    """The server at a postgresql:// URL. libpq fills in what the URL leaves out."""

    def __init__(self, url: str) -> None:
        self._url = _escaped(url)
        self.url = without_password(self._url)
        with self.errors("Cannot connect to"):
            settings = psycopg2.extensions.parse_dsn(self._url)
        # Keepalives end the wait for a server that vanishes in mid-read, after about a minute.
        defaults = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = str(CONNECT_SECONDS)
        for name in _service_options(settings.get("service") or os.environ.get("PGSERVICE")):
            defaults.pop(name, None)
        ours = {"fallback_application_name": "FastMapDB", "client_encoding": "UTF8"}
        self._dsn = psycopg2.extensions.make_dsn(**defaults | settings | ours)
        self._supported: set[str] = set()

    def connect(self) -> Any:
        """A psycopg2 connection whose transactions are read-only, and each see one snapshot."""
        with self.errors("Cannot connect to"):
            connection = psycopg2.connect(self._dsn)
            connection.set_session("REPEATABLE READ", readonly=True)
            if not self._supported:
                with connection, connection.cursor() as cursor:
                    names = tuple(_EXACT | _IN_ORDER)
                    cursor.execute("SELECT name FROM pg_settings WHERE name IN %s", [names])
                    self._supported = {name for (name,) in cursor}
        return connection

    def settings(self, in_order: bool, parallel: bool = False) -> list[str]:
        """The statements that set up a query. Greenplum passes SET on to its segments."""
        wanted = {name: f"'{value}'" for name, value in (_EXACT | _IN_ORDER).items()}
        if not in_order:
            wanted |= dict.fromkeys(_IN_ORDER, "DEFAULT")
        if parallel:
            wanted["max_parallel_workers_per_gather"] = "DEFAULT"
        return [f"SET LOCAL {name} = {wanted[name]}" for name in wanted if name in self._supported]

    @contextmanager
    def errors(self, failure: str, *more: type[Exception]) -> Iterator[None]:
        """Turn the drivers' errors into a `SourceError` that starts with `failure`."""
        try:
            yield
        except (psycopg2.Error, pa.ArrowException, OSError, *more) as error:
            cause = _cause(str(error))
            # Masking the server's own words would give away a password such as "password".
            if _REFUSED not in cause:
                cause = hide_password(cause, self._url)
            # From None, so that no traceback shows the driver's message with a password in it.
            raise SourceError(f"{failure} {self.url}: {cause}") from None


def resolved_dsn(connection: Any) -> str:
    """A connection string that takes ADBC to the same server as `connection`.

    ADBC's libpq has other folders for sockets and services, and might pick another of the hosts.
    """
    info = connection.info
    settings = {name: value for name, value in info.dsn_parameters.items() if value}
    settings.pop("service", None)
    if settings.get("gssencmode") == "prefer":  # The default, which ADBC's libpq refuses.
        del settings["gssencmode"]
    if "hostaddr" not in settings:
        settings |= {"host": info.host, "port": info.port}
    return str(psycopg2.extensions.make_dsn(**settings, password=info.password or None))


def _escaped(url: str) -> str:
    """`url` with its password escaped, or libpq would take part of it for the host and print it."""
    scheme, _, rest = url.partition("://")
    match = re.match(r"([^:/?]*):(?!\d+(?:/[^@]*)?\?\w+=)(.*?)@([^@?]*(?:\?\w+=.*)?)$", rest, re.S)
    if match:
        user, password = (quote(unquote(part), safe="") for part in match.group(1, 2))
        rest = f"{user}:{password}@{match[3]}"
    return f"{scheme.lower()}://{rest}"


def _service_options(name: str | None) -> list[str]:
    """The options that the user's service file sets, which our defaults must not override."""
    services = configparser.RawConfigParser(strict=False)
    if name:
        with suppress(configparser.Error, UnicodeError, RuntimeError):
            file = os.environ.get("PGSERVICEFILE") or os.path.expandvars(_SERVICE_FILE)
            services.read(Path(file).expanduser(), "utf-8")
            return services.options(name)
    return []


def _cause(message: str) -> str:
    """A driver's message as one line, with the way out."""
    # The drivers go on to quote our whole statement.
    cause = re.split(r"\nLINE \d+:|\s*Query was:|\. SQLSTATE:|\nCONTEXT:", message)[0]
    if _LOST.search(cause):
        return "the connection was lost. Try again when the server can be reached."
    hint = re.search(r"\nHINT: +(.*)", message)
    cause = re.split(r"\nHINT:", re.split("ERROR: |FATAL: ", cause)[-1])[0]
    cause = " ".join(re.sub(r"(\d{20})\d{20,}", r"\1...", cause).split())
    advice = next((words for sign, words in _ADVICE.items() if re.search(sign, cause)), None)
    ending = "" if cause.endswith((".", "?")) else "."
    return f"{cause}{ending} {advice or (hint[1] if hint else '')}".strip()
