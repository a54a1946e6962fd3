"""Connecting to MySQL or MariaDB, and messages for their errors."""

import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pyarrow as pa
import pymysql

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import one_line
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources.databases.mysql.login import OPTION_FILE, login_of
from fastmapdb.sources.sql.mistakes import engine_error

_OFFERS_TLS = 0x800
_ACCESS_DENIED = 1045
_LOST = (0, 1053, 1927, 2006, 2013, 4031)
# Of syntax, names, grouping, subqueries, collations, functions, ranges, windows and JSON.
_MISTAKES = {
    *(1046, 1049, 1052, 1054, 1055, 1056, 1060, 1064, 1066, 1096, 1109, 1111, 1139, 1140, 1146),
    *(1149, 1176, 1191, 1210, 1221, 1222, 1235, 1241, 1242, 1247, 1248, 1250, 1253, 1267, 1270),
    *(1271, 1273, 1305, 1318, 1327, 1353, 1463, 1525, 1582, 1583, 1584, 1630, 1690, 1792, 3065),
    *(*range(3140, 3159), *range(3573, 3599), 3636, *range(3685, 3698), *range(4002, 4023), 4078),
}
_ADVICE = {
    (_ACCESS_DENIED, 1698): f"Check the user and the password, in the URL or in {OPTION_FILE}.",
    (1044, 1049): "Check the database's name, and that this user may read it.",
    (1046,): "Name one in the URL, or before each table.",
    (1142, 1143): "Ask its owner for the SELECT privilege.",
    (1792,): "FastMapDB only reads: give a plain SELECT.",
    (1412,): "The table was altered while it was being read. Try again.",
    (1969,): "The server limits a statement's time. To lift that, add ?max_statement_time=0.",
    (3024,): "The server limits a statement's time. To lift that, add ?max_execution_time=0.",
}


class MySQLServer:
    """The server at a mysql:// or mariadb:// URL."""

    def __init__(self, url: str) -> None:
        self._url, self.url = url, without_password(url)
        self.login = login_of(url)

    def connect(self) -> tuple[Any, socket.socket]:
        """A connection that converts no value, and a copy of its socket, by which to cut it."""
        login = self.login
        with self.errors("Cannot connect to"), ExitStack() as undo:
            sock = undo.enter_context(self._socket())
            tls = self._tls(_offers_tls(sock))
            connection = pymysql.connect(
                host=login.host,
                user=login.user,
                password=login.password.encode("utf-8", "surrogateescape"),
                database=login.database or None,
                charset="utf8mb4",
                conv=dict(pymysql.converters.encoders),
                autocommit=True,
                ssl=tls,
                ssl_disabled=tls is None,
                program_name="FastMapDB",
                defer_connect=True,
            )
            copy = undo.enter_context(sock.dup())
            connection.connect(sock)
            undo.pop_all()
        return connection, copy

    def _socket(self) -> socket.socket:
        login = self.login
        if not login.socket:
            sock = socket.create_connection((login.host, login.port), login.connect_seconds)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Keepalives end the wait for a server that vanishes in mid-read, after about a minute.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in (("TCP_KEEPIDLE", 30), ("TCP_KEEPINTVL", 10), ("TCP_KEEPCNT", 3)):
                if hasattr(socket, name):
                    sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
            return sock
        if not hasattr(socket, "AF_UNIX"):
            raise OSError("this system has no Unix sockets")
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(login.connect_seconds)
            sock.connect(login.socket)
            return sock.dup()

    def _tls(self, is_offered: bool) -> ssl.SSLContext | None:
        mode, files = self.login.ssl_mode, self.login.ssl_files
        if mode == "disabled" or (mode == "preferred" and not is_offered):
            return None
        if not is_offered:
            raise SourceError(f"Cannot connect to {self.url}: TLS is required, but it offers none.")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = mode == "verify_identity"
        try:
            if not mode.startswith("verify"):
                context.verify_mode = ssl.CERT_NONE
            elif "ca" in files:
                context.load_verify_locations(files["ca"])
            else:
                context.load_default_certs()
            if "cert" in files:
                context.load_cert_chain(files["cert"], files.get("key"), password="")
        except OSError as error:
            names = ", ".join(f'"{path}"' for path in files.values())
            raise SourceError(
                f"Cannot read the files for TLS, {names}: {error.strerror}."
            ) from None
        return context

    @contextmanager
    def errors(self, failure: str) -> Iterator[None]:
        """Turn the driver's errors into a `SourceError` that starts with `failure`."""
        try:
            yield
        except (pymysql.Error, OSError, UnicodeError, pa.ArrowException) as error:
            cause = self._cause(error)
            # Masking the server's own words would give away a password such as "password".
            if code_of(error) != _ACCESS_DENIED:
                cause = hide_password(cause, self._url)
            # From None, so that no traceback shows the driver's message with a password in it.
            is_mistake = code_of(error) in _MISTAKES
            raise engine_error(f"{failure} {self.url}: {cause}", cause, is_mistake) from None

    def _cause(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return "no answer. Check the host and the port, or wait longer: ?connect_timeout=60."
        if isinstance(error, OSError):
            place = f'socket "{self.login.socket}"' if self.login.socket else "host and the port"
            return f"{error.strerror or error}. Check the {place}."
        if (code := code_of(error)) is None:
            return f"{error}."
        if code in _LOST:
            return "the connection was lost. Try again when the server can be reached."
        words = one_line(str(error.args[-1])).rstrip(".")
        words = re.sub("; check the manual .*? to use", "", words)
        words = re.sub(r" ?LIMIT 0(?=' at line)", "", words)  # Which `with_limit_zero` added.
        advice = next((advice for codes, advice in _ADVICE.items() if code in codes), "")
        return f"{words}. {advice}".strip()


def code_of(error: Exception) -> int | None:
    """The number of one of the driver's errors."""
    has_code = isinstance(error, pymysql.Error) and error.args and isinstance(error.args[0], int)
    return error.args[0] if has_code else None


def _offers_tls(sock: socket.socket) -> bool:
    """Wait for the server's greeting, which the driver would do for ever, and leave it unread."""
    greeting = sock.recv(1024, socket.MSG_PEEK)
    # A header, the protocol's number, the version, 13 bytes of the session, and then its flags.
    if flags := re.match(rb"...\0\x0a[^\0]*\0.{13}(..)", greeting, re.S):
        return bool(int.from_bytes(flags[1], "little") & _OFFERS_TLS)
    if greeting[4:5] == b"\xff":
        raise pymysql.OperationalError(1, greeting[7:].decode(errors="replace"))
    raise OSError("what answers there is no MySQL or MariaDB server")
