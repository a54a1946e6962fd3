"""Makes column names unique, and finds the columns and relations that a user names."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeVar

from fastmapdb.base.errors import DataError, SourceError
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.base.messages import Message, Option
from fastmapdb.spec import SourceSpec
from fastmapdb.spec.column_settings import by_column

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


def display_names(names: Sequence[str], options: SourceSpec) -> list[str]:
    """Unique `names` as the user has renamed them."""
    shown = [(options.rename or {}).get(name, name) for name in names]
    if len(set(shown)) < len(shown):
        [(twice, _)] = Counter(shown).most_common(1)
        raise DataError(f'Two columns would be called "{twice}". Give one of them another name.')
    return shown


def check_column_settings(options: SourceSpec, names: Sequence[str], relation: str) -> None:
    """Refuse a name, a marker or a merge that is given for none of the columns shown as `names`."""
    absent = [(old, "rename") for old, new in (options.rename or {}).items() if new not in names]
    if options.query is None:  # A query may leave out a column whose setting it relies on.
        for key in ("missing", "merge_levels"):
            absent += [(name, key) for name in by_column(options, key) if name not in ("*", *names)]
    for name, key in absent:
        renamed = (options.rename or {}).get(name) in names
        advice = " Use its new name." if renamed else suggestion(name, names)
        raise DataError(
            Message(f'"{relation}" has no column "{name}" for ', Option(key), f".{advice}")
        )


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
