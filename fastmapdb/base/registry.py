"""A table of named extensions, each imported when it is first used."""

from collections.abc import Iterator, Mapping, MutableMapping
from pkgutil import resolve_name
from typing import TypeVar, cast

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import suggestion

T = TypeVar("T")


class Registry(MutableMapping[str, T]):
    """Extensions by name, in the order in which menus and help list them.

    An entry is the extension itself, or its address as "package.module:name". Listing the names
    imports nothing, so the command's help and the spec's checks stay quick.
    """

    def __init__(self, noun: str, entries: Mapping[str, T | str]) -> None:
        self.noun = noun
        self._entries = dict(entries)
        self._imported: dict[str, T] = {}  # By address.

    def check(self, name: str) -> None:
        """Raise a `SpecError` that suggests a near name, unless `name` is registered."""
        if name not in self:
            raise SpecError(f'There is no {self.noun} "{name}".{suggestion(name, self)}')

    def named(self, name: str) -> T:
        """The extension that a user has named."""
        self.check(name)
        return self[name]

    def __getitem__(self, name: str) -> T:
        entry = self._entries[name]
        if not isinstance(entry, str):
            return entry
        if entry not in self._imported:
            self._imported[entry] = cast(T, resolve_name(entry))
        return self._imported[entry]

    def __setitem__(self, name: str, entry: T | str) -> None:
        self._entries[name] = entry

    def __delitem__(self, name: str) -> None:
        del self._entries[name]

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)
