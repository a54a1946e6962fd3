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
from fastmapdb.base.formatting import one_line
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources.sql.mistakes import engine_error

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
_FACTS = """
    SELECT pg_backend_pid(), pg_is_in_recovery(),
           ARRAY(SELECT name FROM pg_settings WHERE name IN %s)"""
_CONFLICT = (
    "it held up changes from the primary (a conflict with recovery). Try again, read from the "
    "primary, or have hot_standby_feedback turned on or max_standby_streaming_delay raised."
)
_TIME_LIMIT = re.compile(r"(?<=[?&])statement_timeout=([^&]*)&?")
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
    "due to statement timeout": (
        "The server limits a statement's time. To lift that, add ?statement_timeout=0 to the URL."
    ),
    "invalid byte sequence": "Name the text's encoding in a query, with convert_from.",
}


class PostgreSQLServer:
    """The server at a postgresql:// URL. libpq fills in what the URL leaves out."""

    def __init__(self, url: str) -> None:
        self._url = _escaped(url)
        self.url = without_password(self._url)
        self.is_pooled = self._is_standby = False
        self._time_limit = _time_limit(self._url)
        try:
            with self.errors("Cannot connect to"):
                settings = psycopg2.extensions.parse_dsn(_TIME_LIMIT.sub("", self._url))
        except UnicodeError:
            raise SourceError("The URL is not UTF-8 text. Write a plain % in it as %25.") from None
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
            if not self.is_pooled:  # A pooler would make each new connection wait here.
                self._examine(connection)
            connection.set_session("REPEATABLE READ", readonly=True)
        return connection

    def _examine(self, connection: Any) -> None:
        """Learn what kind of server a new connection has reached."""
        connection.autocommit = True
        with connection.cursor() as cursor:
            cursor.execute(_FACTS, [tuple(_EXACT | _IN_ORDER)])
            process, self._is_standby, names = cursor.fetchone()
        connection.autocommit = False
        # A pooler greets its clients with a process number of its own making.
        self.is_pooled = process != connection.get_backend_pid()
        self._supported = set(names)

    def settings(self, in_order: bool, parallel: bool = False) -> list[str]:
        """The statements that set up a query. Greenplum passes SET on to its segments."""
        wanted = {name: f"'{value}'" for name, value in (_EXACT | _IN_ORDER).items()}
        if not in_order:
            wanted |= dict.fromkeys(_IN_ORDER, "DEFAULT")
        if parallel:
            wanted["max_parallel_workers_per_gather"] = "DEFAULT"
        wanted = {name: value for name, value in wanted.items() if name in self._supported}
        if self._time_limit:
            wanted["statement_timeout"] = f"'{self._time_limit}'"
        return [f"SET LOCAL {name} = {value}" for name, value in wanted.items()]

    @contextmanager
    def errors(self, failure: str, *more: type[Exception]) -> Iterator[None]:
        """Turn the drivers' errors into a `SourceError` that starts with `failure`."""
        try:
            yield
        except (psycopg2.Error, pa.ArrowException, OSError, *more) as error:
            cause = _cause(str(error), self._loss())
            # Masking the server's own words would give away a password such as "password".
            if _REFUSED not in cause:
                cause = hide_password(cause, self._url)
            # From None, so that no traceback shows the driver's message with a password in it.
            message = f"{failure} {self.url}: {cause}"
            raise engine_error(message, cause, _is_mistake(error)) from None

    def _loss(self) -> str:
        """What to say of a lost connection. psycopg2 drops the reason that the server gives."""
        if self._is_standby:
            return f"this standby ended the connection, most likely because {_CONFLICT}"
        if self.is_pooled:
            return (
                "the connection was lost. A pooler ends one that waits too long for its turn, "
                "and in statement mode it ends every job. Try again, in transaction mode."
            )
        return "the connection was lost. Try again when the server can be reached."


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


def _time_limit(url: str) -> str:
    """The URL's statement_timeout, if any. libpq has no such option, and a pooler takes none."""
    limits = _TIME_LIMIT.findall(url)
    if not all(re.fullmatch("[0-9]{1,9}(ms|s|min|h)?", limit) for limit in limits):
        raise SourceError("In the URL, statement_timeout must be 0, or a time such as 30s or 5min.")
    return str(limits[-1]) if limits else ""


def _service_options(name: str | None) -> list[str]:
    """The options that the user's service file sets, which our defaults must not override."""
    services = configparser.RawConfigParser(strict=False)
    if name:
        with suppress(configparser.Error, UnicodeError, RuntimeError):
            file = os.environ.get("PGSERVICEFILE") or os.path.expandvars(_SERVICE_FILE)
            services.read(Path(file).expanduser(), "utf-8")
            return services.options(name)
    return []


def _is_mistake(error: Exception) -> bool:
    """Whether the statement is at fault, and not the server, the privileges or the stored text."""
    if state := getattr(error, "pgcode", None) or getattr(error, "sqlstate", None):
        return bool(re.match("(?!42501|22021|22P05)(0A|2[012F]|3[89F]|42|P0|25006)", state))
    # In mid-stream, ADBC gives only the words.
    others = "cancel|could not|out of (shared )?memory|denied|encoding|snapshot|temp_file|page"
    words = re.search(r"\bERROR: (.*)", str(error))
    return words is not None and not re.search(others, words[1])


def _cause(message: str, lost: str) -> str:
    """A driver's message as one line, with the way out; or `lost`, for a lost connection."""
    # The drivers go on to quote our whole statement.
    cause = re.split(r"\nLINE \d+:|\s*Query was:|\. SQLSTATE:|\nCONTEXT:", message)[0]
    if "conflict with recovery" in cause:
        return f"this standby cancelled the read, because {_CONFLICT}"
    if _LOST.search(cause):
        return lost
    hint = re.search(r"\nHINT: +(.*)", message)
    cause = re.split(r"\nHINT:", re.split("ERROR: |FATAL: ", cause)[-1])[0]
    cause = one_line(re.sub(r"(\d{20})\d{20,}", r"\1...", cause))
    advice = next((words for sign, words in _ADVICE.items() if re.search(sign, cause)), None)
    ending = "" if cause.endswith((".", "?")) else "."
    return f"{cause}{ending} {advice or (hint[1] if hint else '')}".strip()
