"""A server's URL and the fields of its form, each made from the other."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from PySide6.QtCore import QUrl

from fastmapdb.base import odbc_strings
from fastmapdb.base.databases import DATABASE_SERVERS, server_name, url_schemes
from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import without_password
from fastmapdb.sources.files.parquet_folders import find_parts, has_parts

_URL = re.compile(
    r"(?P<scheme>\w+)://(?:(?P<user>[^/?]*)@)?(?P<host>[^/?]*)/?(?P<database>[^?]*)\??(?P<options>.*)",
    re.S,
)
_SPARK = re.compile(r"(?P<scheme>spark|sc)://(?P<host>[^/;\s]+)(?P<options>/.*)?", re.I | re.S)
_HOST_AND_PORT = re.compile(r"(\[[^]]*\]|[^:,]*)(?::(\d*))?")


class FieldError(SourceError):
    """What is typed in `field` cannot be part of a URL."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Address:
    """A server, without the password.

    For Oracle, `database` is the service name. For Spark, `host` is the whole address, and for
    ODBC a data source's name or a connection string.
    """

    scheme: str
    host: str = ""
    port: str = ""
    database: str = ""
    user: str = ""
    options: str = ""

    def url(self, password: str = "", wallet_password: str = "") -> str:
        """The URL, with each part quoted. An Oracle host without a service is a TNS alias."""
        if self.scheme == "spark":
            return _spark_url(self.host, password)
        if self.scheme == "odbc":
            return _odbc_url(self.host, self.user, password)
        host, port = self._host_and_port()
        login = quote(self.user, safe="") + (f":{quote(password, safe='')}" if password else "")
        options = quote(self.options.lstrip("?"), safe="=&%/,:+")
        if wallet_password:
            options += f"{'&' if options else ''}wallet_password={quote(wallet_password, safe='')}"
        parts = {"{}@": login, "{}": host, ":{}": port, "/{}": quote(self.database, safe="")}
        url = "".join(form.format(part) for form, part in parts.items() if part)
        return f"{self.scheme}://{url}{'?' if options else ''}{options}"

    def _host_and_port(self) -> tuple[str, str]:
        host, port = self.host, self.port
        if "://" in host or "@" in host:
            raise FieldError("host", "Give only the host's name here. A URL goes in the URL tab.")
        if host.count(":") > 1 and "," not in host and not host.startswith("["):
            host = f"[{host}]"
        elif match := _HOST_AND_PORT.fullmatch(host):
            host, port = match[1], match[2] or port
        elif "," not in host:
            raise FieldError("host", "After a colon, the host can only have a port number.")
        if port and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
            raise FieldError("port", "The port must be a number from 1 to 65535.")
        if self.scheme == "oracle":
            if not host:
                raise FieldError("host", "Give the host, or a TNS alias.")
            is_alias = not (self.database or re.search("(^|[?&])sid=", self.options, re.I))
            if port and is_alias:
                raise FieldError("database", "Give the service name. A TNS alias takes no port.")
            port = port or ("" if is_alias else DATABASE_SERVERS["oracle"].port)
        elif not (host or self.database or self.options or self.scheme == "mysql"):
            raise FieldError("host", "Give the host, or the name of a database on this computer.")
        return quote(host, safe="[]:,"), port


def _spark_url(address: str, token: str) -> str:
    match = _SPARK.fullmatch(address)
    if match is None:
        raise FieldError(
            "host", "Give a master as spark://host:7077, or Spark Connect as sc://host:15002."
        )
    if not token:
        return address
    if match["scheme"].lower() == "spark":
        raise FieldError("password", "A master takes no token. It is for an sc:// address.")
    options = without_password(address)[match.end("host") :].strip("/;")
    parts = filter(None, (options, f"token={quote(token, safe='')}"))
    return f"sc://{match['host']}/;{';'.join(parts)}"


def _odbc_url(source: str, user: str, password: str) -> str:
    if not source:
        raise FieldError("host", "Give a data source's name, or a connection string.")
    is_name = "=" not in source and not odbc_strings.is_odbc(source)
    settings = (
        [("DSN", odbc_strings.braced(source))] if is_name else odbc_strings.settings_of(source)
    )
    for key, value in (("UID", user), ("PWD", password)):
        if value:
            settings = [setting for setting in settings if setting[0].upper() != key]
            settings.append((key, odbc_strings.braced(value)))
    return odbc_strings.url_of(settings)


def _odbc_address(url: str) -> Address:
    settings = odbc_strings.settings_of(without_password(url))
    user = "".join([value for key, value in settings if key.upper() == "UID"][:1])
    others = [setting for setting in settings if setting[0].upper() != "UID"]
    is_name = [key.upper() for key, _ in others] == ["DSN"]
    source = (
        odbc_strings.unbraced(others[0][1]) if is_name else odbc_strings.connection_string(others)
    )
    return Address("odbc", source, user=odbc_strings.unbraced(user))


def address_of(url: str) -> Address | None:
    """The fields for a server's URL; None for any other source."""
    if _SPARK.fullmatch(url):
        return Address("spark", without_password(url))
    if odbc_strings.is_odbc(url):
        return _odbc_address(url)
    match = _URL.fullmatch(without_password(url))
    scheme = server_name(url)
    if match is None or scheme is None:
        return None
    single = _HOST_AND_PORT.fullmatch(match["host"])
    host, port = single.groups("") if single else (match["host"], "")
    database, user = unquote(match["database"]), unquote(match["user"] or "")
    return Address(scheme, unquote(host), port, database, user, match["options"])


def pasted_source(words: str) -> str:
    """The path or URL in pasted text, which may be quoted."""
    words = words.strip()
    if len(words) > 1 and words[0] == words[-1] and words[0] in "\"'":
        words = words[1:-1]
    if words.lower().startswith("file://"):
        return QUrl(words).toLocalFile()
    # Taken for a path, a connection string would be repeated in the error, password and all.
    is_login = "://" not in words and re.search(r"@|(password|pwd)\s*=", words, re.I)
    if not words or (is_login and not _is_file(words)):
        raise FieldError("url", f"Give a {url_schemes()} URL, or the path of a file.")
    return words


def name_and_place(url: str) -> tuple[str, str]:
    """A source's short name, and where it is. Neither holds a password."""
    if url == "demo":
        return "Demo", ""
    if match := _SPARK.fullmatch(without_password(url)):
        return match["host"], "Spark Connect" if match["scheme"].lower() == "sc" else "Spark"
    if odbc_strings.is_odbc(url):
        settings = odbc_strings.settings_of(without_password(url))
        given = {key.lower(): odbc_strings.unbraced(value) for key, value in settings}
        name = next(filter(None, map(given.get, ("dsn", "database", "server", "driver"))), "ODBC")
        login = "@".join(filter(None, map(given.get, ("uid", "server"))))
        return Path(name).name, " · ".join(filter(None, ("ODBC", login)))
    if address := address_of(url):
        host = address.host + (f":{address.port}" if address.port else "")
        label = DATABASE_SERVERS[address.scheme].label
        place = (label, "@".join(filter(None, (address.user, host))))
        name = address.database or address.host or label
        return name, " · ".join(filter(None, place))
    if "://" in url:
        return without_password(url), ""
    return Path(url).name, str(Path(url).parent)


def _is_file(words: str) -> bool:
    try:
        path = Path(words).expanduser()
        return path.exists() or (has_parts(path) and bool(find_parts(path).files))
    except (OSError, RuntimeError, SourceError):
        return False
