"""The settings for logging in to MySQL, from a URL and from the user's option file."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import alternatives

OPTION_FILE = "~/.my.cnf"
TIME_LIMITS = ("max_execution_time", "max_statement_time")  # MySQL's in ms, MariaDB's in seconds.
_OPTIONS = (
    *("user", "password", "host", "port", "database", "socket", "connect_timeout"),
    *("ssl_mode", "ssl_ca", "ssl_cert", "ssl_key", "ssl", "ssl_verify_server_cert", *TIME_LIMITS),
)
_SSL_MODES = ("disabled", "preferred", "required", "verify_ca", "verify_identity")
_GROUPS = ("client", "client-server", "client-mariadb", "mysql", "mariadb-client")
_USUAL_SOCKETS = ("/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock")
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", '"': '"', "'": "'"}
# The login runs to the last "@" before the options, so a password may hold any character.
_URL = re.compile(
    r"\w+://(?:(?P<user>[^:/?]*)(?::(?!\d+/[^@?]*\?[\w-]+=)(?P<password>.*?))?@)?"
    r"(?P<host>\[[^]@]*\]|[^:/?@]*)(?::(?P<port>[^/?@]*))?"
    r"(?:/(?P<database>[^?@]*))?(?:\?(?P<options>[\w-]+=.*)?)?",
    re.S,
)


@dataclass(frozen=True)
class MySQLLogin:
    """Where a server is, and how to log in. With a `socket`, the host and the port are unused."""

    host: str
    port: int
    socket: str
    user: str
    password: str = field(repr=False)
    database: str
    connect_seconds: float
    ssl_mode: str
    ssl_files: dict[str, str]  # By "ca", "cert" and "key".
    time_limits: dict[str, float]


def login_of(url: str) -> MySQLLogin:
    """The login for a mysql:// URL. The option file fills in what the URL leaves out."""
    given = _url_options(url)
    options = {"password": os.environ.get("MYSQL_PWD", "")} | _file_options(OPTION_FILE) | given
    host, socket = options.get("host") or "localhost", options.get("socket", "")
    # As for the mysql command, "localhost" means the socket, unless a port is asked for.
    if host.startswith("/"):
        socket = host
    elif "socket" not in given and (host != "localhost" or "port" in given):
        socket = ""
    elif not socket and "port" not in options:
        socket = next(filter(os.path.exists, _USUAL_SOCKETS), "")
    port = options.get("port") or "3306"
    if not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise SourceError("The port must be a number from 1 to 65535.")
    files = {name: options.get(f"ssl_{name}") for name in ("ca", "cert", "key")}
    return MySQLLogin(
        host,
        int(port),
        socket,
        options.get("user", ""),
        options["password"],
        options.get("database", ""),
        _number(options, "connect_timeout") or 10,
        _ssl_mode(options),
        {name: os.path.expanduser(path) for name, path in files.items() if path},  # noqa: PTH111
        {name: _number(given, name) for name in TIME_LIMITS if name in given},
    )


def _url_options(url: str) -> dict[str, str]:
    if not (match := _URL.fullmatch(url)):
        raise SourceError("Give the URL as mysql://user:password@host:3306/database.")
    parts = match.groupdict("")
    pairs = [pair.partition("=") for pair in parts.pop("options").split("&") if pair]
    parts["host"] = parts["host"].strip("[]")
    for spelt, _, value in pairs:
        name = _option_name(spelt).removeprefix("unix_")
        if name in _OPTIONS:
            parts[name] = value
        elif name != "charset":  # Other tools need it; text always comes as UTF-8.
            # It is not repeated, since it may be the end of a password.
            raise SourceError(f"The URL has an unknown option. Give {alternatives(_OPTIONS[5:])}.")
    return {name: unquote(value) for name, value in parts.items() if value}


def _file_options(path: str | Path, depth: int = 0) -> dict[str, str]:
    """The clients' options in an option file, and in those that it includes."""
    try:
        text = Path(path).expanduser().read_text("utf-8-sig", "surrogateescape")
    except (OSError, RuntimeError):  # The mysql command also goes on without it.
        return {}
    options: dict[str, str] = {}
    group = ""
    for line in map(str.strip, text.split("\n")):
        if heading := re.match(r"\[(.*?)\]", line):
            group = heading[1].strip().lower()
        elif (include := re.fullmatch(r"!include(dir)?\s+(.+)", line)) and depth < 10:
            for file in sorted(Path(include[2]).glob("*.cnf")) if include[1] else [include[2]]:
                options |= _file_options(file, depth + 1)
        elif group in _GROUPS and (setting := re.match(r"([\w-]+)\s*(?:=\s*(.*))?", line)):
            name = _option_name(setting[1]).removeprefix("loose_")
            if setting[2] is not None:
                options[name] = _file_value(setting[2])
            elif name.startswith("ssl"):
                options[name] = "1"
            elif name == "skip_ssl":
                options["ssl"] = "0"
    return options


def _file_value(text: str) -> str:
    quoted = re.fullmatch(r"""(["'])(.*?)\1\s*(#.*)?""", text)
    text = quoted[2] if quoted else text.partition("#")[0].rstrip()
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), text)


def _option_name(spelt: str) -> str:
    return spelt.lower().replace("-", "_")


def _number(options: dict[str, str], name: str) -> float:
    if not re.fullmatch(r"\d{1,9}(\.\d+)?", text := options.get(name, "0")):
        raise SourceError(f"The option {name} must be a number that is not negative.")
    return float(text)


def _ssl_mode(options: dict[str, str]) -> str:
    """MySQL's `ssl_mode`, or the one that MariaDB's options amount to."""

    def is_on(name: str) -> bool:
        return options.get(name, "0").lower() not in ("0", "false", "off")

    if mode := _option_name(options.get("ssl_mode", "")):
        if mode not in _SSL_MODES:
            raise SourceError(f"The option ssl_mode must be {alternatives(_SSL_MODES)}.")
        return mode
    if "ssl" in options and not is_on("ssl"):
        return "disabled"
    if is_on("ssl_verify_server_cert"):
        return "verify_identity"
    return "verify_ca" if options.get("ssl_ca") else "required" if is_on("ssl") else "preferred"
