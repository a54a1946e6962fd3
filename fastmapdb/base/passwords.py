"""Keeping passwords out of files and messages."""

import re
from urllib.parse import quote, quote_plus, unquote

from fastmapdb.base import odbc_strings

# The user part runs to the last "@", so that a password may hold an unescaped "@", "/" or "#".
# A port, a path and then options are no password, even where an option holds an "@".
_IN_USER = re.compile(
    r"(?P<keep>[a-z][a-z0-9+.-]*://[^:/?\s]*):(?!\d+/[^@?]*\?\w+=)(?P<secret>.*)(?=@)", re.I | re.S
)
_IN_OPTIONS = re.compile(
    r"(?P<lead>[?&;])(?:[\w.]*password|pwd|token)=(?P<secret>[^&]*)(?P<more>&?)", re.I
)
# Spark Connect's options follow "/;" and end at ";". Its user_id often holds an "@".
_CONNECT = re.compile(r"(?P<server>sc://.*?)(?P<options>/;.*)", re.I | re.S)
_IN_CONNECT = re.compile(r";(?:[\w-]*(?:token|password)|pwd|authorization)=(?P<secret>[^;]*)", re.I)


def without_password(url: str) -> str:
    """`url` with every password taken out. A file's path comes back as it is."""
    if "://" not in url:
        return url
    if odbc_strings.is_odbc(url):
        settings = odbc_strings.settings_of(url)
        kept = [setting for setting in settings if not odbc_strings.is_secret(setting)]
        return url if kept == settings else odbc_strings.url_of(kept)
    if parts := _CONNECT.fullmatch(url):
        return without_password(parts["server"]) + _IN_CONNECT.sub("", parts["options"])
    while option := _IN_OPTIONS.search(url):
        url = (
            url[: option.start()] + (option["lead"] if option["more"] else "") + url[option.end() :]
        )
    return _IN_USER.sub(r"\g<keep>", url)


def hide_password(message: str, url: str) -> str:
    """`message`, such as a driver's error, with the passwords of `url` masked."""
    matches = [*_IN_OPTIONS.finditer(url), *_IN_USER.finditer(url)]
    if parts := _CONNECT.fullmatch(url):
        matches = [*_IN_CONNECT.finditer(url), *_IN_USER.finditer(parts["server"])]
    secrets = {form for match in matches for form in (match["secret"], unquote(match["secret"]))}
    if odbc_strings.is_odbc(url):
        for _, value in filter(odbc_strings.is_secret, odbc_strings.settings_of(url)):
            for form in (value, odbc_strings.unbraced(value)):
                secrets |= {form, quote(form, safe=""), quote_plus(form)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        # A short password also turns up inside ordinary words.
        pattern = re.escape(secret)
        message = re.sub(rf"(?<!\w){pattern}(?!\w)" if len(secret) < 5 else pattern, "***", message)
    return message
