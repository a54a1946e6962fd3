"""Parses an oracle:// URL into a login."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from fastmapdb.base.errors import SourceError

# The login runs to the last "@" before the options, so a password need not be escaped.
_URL = re.compile(
    r"(?:(?P<user>[^:/?]*?)(?::(?!\d+/[^@?]*\?\w+=)(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-fA-F:.]+\]|[\w.%-]+)(?::(?P<port>[0-9]{1,5}))?"
    r"(?:/(?P<service>[^/?@]*))?(?:\?(?P<options>.*))?",
    re.S,
)
_FORMS = "Write oracle://user:password@host:1521/service or oracle://user:password@tns_alias."


@dataclass(frozen=True)
class Login:
    """Where to connect and as whom. `dsn` is an Easy Connect string or a TNS alias."""

    user: str
    password: str = field(repr=False)
    dsn: str
    call_seconds: float = 0  # 0 for no limit.
    thick: bool = False


def login_of(url: str) -> Login:
    """The login in `url`. No error repeats any of the URL, since it may hold a password."""
    match = _URL.fullmatch(url.partition("://")[2])
    if match is None or not 0 < int(match["port"] or 1521) < 65536:
        raise SourceError(f"The Oracle URL has no valid host and port. {_FORMS}")
    user, password, host, service = (
        unquote(part or "") for part in match.group("user", "password", "host", "service")
    )
    pairs = (option.partition("=") for option in (match["options"] or "").split("&") if option)
    options = {name.lower(): unquote(value) for name, _, value in pairs}
    user, password = options.pop("user", user), options.pop("password", password)
    seconds = _seconds(options.pop("call_timeout", "0"))
    thick = options.pop("thick", "").lower() in ("true", "yes", "1")
    if not service:
        if match["port"] or options:
            raise SourceError(
                "The Oracle URL has no service name, and a TNS alias takes its port and "
                f"network options from tnsnames.ora. {_FORMS}"
            )
        return Login(user, password, host, seconds, thick)
    protocol = f"{options.pop('protocol')}://" if "protocol" in options else ""
    rest = "&".join(f"{name}={value}" for name, value in options.items())
    dsn = f"{protocol}{host}:{match['port'] or 1521}/{service}{'?' if rest else ''}{rest}"
    return Login(user, password, dsn, seconds, thick)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}([.][0-9]+)?", text):
        raise SourceError("In the Oracle URL, call_timeout must be a number of seconds.")
    return float(text)
