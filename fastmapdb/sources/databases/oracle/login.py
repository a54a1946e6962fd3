"""Parses an oracle:// URL into a login."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from fastmapdb.base.errors import SourceError

# The login runs to the last "@" before the options, so a password need not be escaped.
_URL = re.compile(
    r"(?:(?P<user>[^:/?]*?)(?::(?!\d+/[^@?]*\?\w+=)(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-fA-F:.]+\]|[\w.%-]+)(?::(?P<port>[0-9]{1,5}))?"
    r"(?:/(?P<service>[^/?@]*))?(?:\?(?P<options>.*))?",
    re.S,
)
# Taken out first, since an "@" in it would pass for the end of the login.
_WALLET_PASSWORD = re.compile(r"(?<=[?&])(?:pyo\.)?wallet_password=([^&]*)&?", re.I)
_FORMS = (
    "Write oracle://user:password@host:1521/service, oracle://user:password@host:1521?sid=name "
    "or oracle://user:password@tns_alias."
)


@dataclass(frozen=True)
class OracleLogin:
    """Where to connect and as whom. `dsn` is an Easy Connect string, a descriptor or an alias."""

    user: str
    password: str = field(repr=False)
    dsn: str
    call_seconds: float = 0  # 0 for no limit.
    thick: bool = False
    config_dir: str = ""  # The folder of tnsnames.ora.
    wallet_location: str = ""
    wallet_password: str = field(default="", repr=False)

    def wallet_settings(self) -> dict[str, str]:
        """The arguments for oracledb's `connect` that a connect string cannot hold."""
        names = "config_dir", "wallet_location", "wallet_password"
        return {name: getattr(self, name) for name in names if getattr(self, name)}


def login_of(url: str) -> OracleLogin:
    """The login in `url`. No error repeats any of the URL, since it may hold a password."""
    wallet_password = unquote("".join(_WALLET_PASSWORD.findall(url)[-1:]))
    match = _URL.fullmatch(_WALLET_PASSWORD.sub("", url).partition("://")[2])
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
    folders = (options.pop(name, "") for name in ("config_dir", "wallet_location"))
    config_dir, wallet = map(os.path.expanduser, folders)
    if service and "sid" in options:
        raise SourceError("The Oracle URL has both a service name and a SID. Give one of them.")
    if service or "sid" in options:
        # Instant Client reads the wallet's place only from the connect string.
        options |= {"wallet_location": wallet} if wallet else {}
        place = host, match["port"] or "1521"
        dsn = _easy_connect(*place, service, options) if service else _by_sid(*place, options)
    elif match["port"] or options:
        raise SourceError(
            "The Oracle URL has no service name, and a TNS alias takes its port and "
            f"network options from tnsnames.ora. {_FORMS}"
        )
    else:
        dsn = host
        if wallet and not config_dir and Path(wallet, "tnsnames.ora").is_file():
            config_dir = wallet  # A wallet from Oracle's cloud comes with its aliases.
    return OracleLogin(user, password, dsn, seconds, thick, config_dir, wallet, wallet_password)


def check_wallet(login: OracleLogin) -> None:
    """Raise if the wallet will not open. oracledb would ask on the terminal, or go without it."""
    path = Path(login.wallet_location, "ewallet.pem")
    if not path.is_file():
        raise SourceError(
            "The folder in wallet_location has no ewallet.pem. Unzip the wallet there; "
            "for one that has only cwallet.sso, add thick=true to the URL."
        )
    if b"ENCRYPTED" not in path.read_bytes():
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(path, None, login.wallet_password)
    except ssl.SSLError:
        fault = "is wrong" if login.wallet_password else "is missing"
        raise SourceError(f"The wallet's password {fault}. Give it as wallet_password.") from None


def _easy_connect(host: str, port: str, service: str, options: dict[str, str]) -> str:
    protocol = f"{options.pop('protocol')}://" if "protocol" in options else ""
    rest = "&".join(f"{name}={value}" for name, value in options.items())
    return f"{protocol}{host}:{port}/{service}{'?' if rest else ''}{rest}"


def _by_sid(host: str, port: str, options: dict[str, str]) -> str:
    """A connect descriptor, since Easy Connect cannot name a SID."""

    def entries(settings: dict[str, str]) -> str:
        return "".join(f"({name.upper()}={_quoted(value)})" for name, value in settings.items())

    if not options["sid"] or any('"' in value for value in options.values()):
        raise SourceError("In the Oracle URL, sid needs a name, and no option may hold a quote.")
    address = {"protocol": options.pop("protocol", "tcp"), "host": host.strip("[]"), "port": port}
    security = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    if wallet := options.pop("wallet_location", ""):
        security["my_wallet_directory"] = wallet
    groups = {"ADDRESS": address, "CONNECT_DATA": {"sid": options.pop("sid")}, "SECURITY": security}
    nested = "".join(f"({name}={entries(group)})" for name, group in groups.items() if group)
    return f"(DESCRIPTION={entries(options)}{nested})"


def _quoted(value: str) -> str:
    return value if re.fullmatch(r"[\w.:$#-]+", value) else f'"{value}"'


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}([.][0-9]+)?", text):
        raise SourceError("In the Oracle URL, call_timeout must be a number of seconds.")
    return float(text)
