"""Makes column names unique, and finds the columns and relations that a user names."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeVar

from fastmapdb.base.errors import DataError, SourceError
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.base.messages import Message, Option
from fastmapdb.spec import SourceSpec

T = TypeVar("T")


def unique_names(names: Iterable[str]) -> list[str]:
    """`names`, with `column_3` for a blank third name and `a_2` for a second `a`."""
    given = list(names)
    taken, seen, result = set(given), set(), []
    for place, name in enumerate(given, 1):
        if not name or name in seen:
            stem = name = name or f"column_{place}"
            copy = 1
            while name in taken:
                copy += 1
                name = f"{stem}_{copy}"
            taken.add(name)
        seen.add(name)
        result.append(name)
    return result


def pick_columns(known: Mapping[str, T], names: Sequence[str] | None, relation: str) -> list[T]:
    """The entries of `known` for `names`, each once; all of them for None."""
    if names is None:
        return list(known.values())
    for name in names:
        if name not in known:
            raise DataError(f'"{relation}" has no column "{name}".{suggestion(name, known)}')
    return [known[name] for name in dict.fromkeys(names)]


def check_notations(options: SourceSpec, names: Sequence[str], relation: str) -> None:
    """Refuse a notation that is given for a column which is not among `names`."""
    for option, given in (("decimal", options.decimal), ("date_order", options.date_order)):
        for name in given if isinstance(given, dict) else ():
            if name != "*" and name not in names:
                raise DataError(
                    f'"{relation}" has no column "{name}", whose {option} a model or option sets.'
                    f"{suggestion(name, names)}"
                )


def pick_relation(known: Sequence[str], name: str | None, source: str) -> str:
    """The one of `known` that `name` means, in any letter case; for None, the only one."""
    if not known:
        raise SourceError(f"{source} has no table or view that can be read.")
    if name is None:
        if len(known) > 1:
            cause = f"{source} has {len(known):,} tables and views: {listed(known, 12)}. "
            raise SourceError(Message(cause, "Choose one with ", Option("table"), "."))
        return known[0]
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.casefold()]
    if len(alike) != 1:
        raise SourceError(f'{source} has no table or view "{name}".{suggestion(name, known)}')
    return alike[0]


def renamed_beside(names: Sequence[str], added: Collection[str]) -> dict[str, str]:
    """New names for those of `names` that clash with an `added` column, ignoring case."""
    taken = {name.casefold() for name in names}
    new_names = {}
    for name in names:
        if name.casefold() in added:
            new, number = f"source_{name}", 1
            while new.casefold() in taken:
                number += 1
                new = f"source_{name}_{number}"
            taken.add(new.casefold())
            new_names[name] = new
    return new_names
