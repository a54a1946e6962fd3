"""Columns that say who a person is and how to reach them. In a distance, they blur every group."""

import re
from collections.abc import Iterable, Mapping

from fastmapdb.attributes.selection import Evidence, default_kind, name_words
from fastmapdb.sources.column import Column

NAME, ADDRESS, EMAIL, PHONE = (
    "a personal name",
    "a street address",
    "an e-mail address",
    "a phone number",
)

_PEOPLE = (
    "customer|client|contact|employee|person|passenger|patient|member|user|student|owner|author"
    "|manager|holder|cardholder|driver|guest|player|staff|applicant|recipient"
)
# Each is matched against a name's words, run together in lower case.
_PATTERNS = {
    EMAIL: re.compile(r".*email(addr(ess)?)?|mail"),
    PHONE: re.compile(r".*(phone|fax|mobile)(number|no|nr|num)?|tel(no|nr)?|telefon"),
    ADDRESS: re.compile(r".*(address|addr|street)(line|name)?|strasse|adresse"),
    NAME: re.compile(
        rf".*(first|last|given|family|middle|maiden|nick|sur|fore|full|{_PEOPLE})name"
        r"|[fl]name|vorname|nachname"
    ),
}
_NOT_STREETS = {"ip", "mac", "web", "url", "wallet", "memory"}
_ABOUT_PEOPLE = {"age", "sex", "gender", "birth", "birthdate", "dob", "salary", "email"}
_ABOUT_PEOPLE |= set(_PEOPLE.split("|"))
_FEW = 20  # With no more values than this, a repeating column is a category, whatever it is called.


def personal_columns(columns: Iterable[Column], evidence: Mapping[str, Evidence]) -> dict[str, str]:
    """Of `columns`, those of `evidence` that are personal, each with what it holds.

    A bare `name` counts where another column shows that the rows are people.
    """
    columns = list(columns)
    words = {column.name: name_words(column) for column in columns}
    are_people = any(_ABOUT_PEOPLE.intersection(name) for name in words.values())
    personal = {}
    for column in columns:
        if column.name not in evidence or (column.derived and column.derived.is_measure):
            continue
        figures, name = evidence[column.name], "".join(words[column.name])
        contents = next(
            (contents for contents, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None
        )
        if name == "name" and are_people and not (column.derived and column.derived.link):
            contents = NAME
        if (
            contents is None
            or column.type != "text"
            or _NOT_STREETS.intersection(words[column.name])
        ):
            continue
        if figures.distinct > _FEW or default_kind(column, figures) == "string":
            personal[column.name] = contents
    return personal


def dispensable(personal: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """The `personal` columns among the attributes `names`, if at least two others will do."""
    names = list(names)
    among = {name: personal[name] for name in names if name in personal}
    return among if len(names) - len(among) >= 2 else {}
