"""ODBC connection strings, and the odbc:// URLs that stand for them."""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote, unquote_plus

Settings = list[tuple[str, str]]  # Each key, and its value as it is written, with any braces.

_SECRET_ENDING = (
    r"(?:pwd|pass(?:word|wd|code|phrase)|secret|token|credentials?"
    r"|(?:api|account|access|private)[ _]?key|priv_key_base64)"
)
_SECRET = rf"[\w .-]*{_SECRET_ENDING}"
_BRACED = r"\{(?:[^}]|\}\})*(?:\}(?!\})|$)"
# A password that lacks its braces may hold ";", so it runs to the next setting.
_SETTING = re.compile(
    rf"[;&\s]*+(?:({_SECRET})\s*=\s*((?:{_BRACED})?.*?)(?=;\s*\w[\w .-]*=|;?\s*$)"
    rf"|([^=;]*)(?:=\s*((?:{_BRACED})?.*?))?(?=;|&{_SECRET}=|$))",
    re.I | re.S,
)
_URL = re.compile(
    r"odbc://(?:(?P<user>[^:/?=]*)(?::(?P<password>.*?))?@(?![^?=;]*@))?"
    r"(?P<name>[^?=;]*?)/?(?:\?(?P<options>.*))?",
    re.I | re.S,
)
_BEFORE_STRING = re.compile("(?:^|&)(?:odbc_)?connect=", re.I)


def is_odbc(url: str) -> bool:
    return url.lower().startswith("odbc://")


def settings_of(text: str) -> Settings:
    """The settings of a connection string or of an odbc:// URL."""
    if not is_odbc(text):
        pairs = ((match[1] or match[3], match[2] or match[4]) for match in _SETTING.finditer(text))
        return [(key.strip(), (value or "").strip()) for key, value in pairs if key.strip()]
    if not (match := _URL.fullmatch(text)):
        string = text.partition("://")[2].lstrip("/")
        return settings_of(string if re.match("[^;]*=", string) else f"DSN={string}")
    options, *strings = _BEFORE_STRING.split(match["options"] or "", maxsplit=1)
    pairs = (pair.partition("=")[::2] for pair in re.split("[&;](?=[^&;]*=)", options))
    parts = [("DSN", match["name"]), ("UID", match["user"]), ("PWD", match["password"]), *pairs]
    settings = [(unquote(key), braced(unquote(value))) for key, value in parts if value]
    for string in strings:
        # "+" is a space only where the string was encoded whole, as SQLAlchemy's users do.
        settings[:0] = settings_of(unquote(string) if "=" in string else unquote_plus(string))
    return settings


def connection_string(settings: Iterable[tuple[str, str]]) -> str:
    return ";".join(f"{key}={value}" for key, value in settings)


def url_of(settings: Settings) -> str:
    """The shortest URL for these settings."""
    values = {key.upper(): quote(unbraced(value), safe="") for key, value in settings}
    if values.keys() - {"UID"} == {"DSN"}:
        return f"odbc://{values['UID'] + '@' if 'UID' in values else ''}{values['DSN']}"
    return f"odbc:///?connect={quote(connection_string(settings), safe=' =;{}/:,()')}"


def is_secret(setting: tuple[str, str]) -> bool:
    """Whether it is a password or the like, or holds one among settings of its own."""
    key, value = setting
    inner = re.search(rf"{_SECRET_ENDING}\s*=", value, re.I)
    return bool(inner or re.fullmatch(_SECRET, key, re.I))


def braced(value: str) -> str:
    """`value` as a connection string must have it."""
    is_plain = not re.search(r"[;{}=]|^\s|\s$", value)
    return value if is_plain else "{" + value.replace("}", "}}") + "}"


def unbraced(value: str) -> str:
    return value[1:-1].replace("}}", "}") if value[:1] + value[-1:] == "{}" else value
