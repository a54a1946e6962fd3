"""Errors, warnings and hints that carry their remedy as data.

The command and the library name flags and spec keys, and the app names its own controls. So a
message is built from parts, and whoever shows it words the parts that name a setting:

    Message("The dates could be day-first; ", Remedy("pass", Option("date_order", "dmy")), ".")
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

from fastmapdb.base.formatting import alternatives


@dataclass(frozen=True)
class Option:
    """A flag of the command, by its key in the spec, such as `header_rows`, and any value."""

    key: str
    value: str | int | None = None

    @property
    def flag(self) -> str:
        return f"--{self.key.replace('_', '-')}"

    @property
    def typed_value(self) -> str:
        """The value as it is typed in a shell."""
        return f'"{self.value}"' if self.value in (".", ",") else str(self.value)

    def __str__(self) -> str:
        return self.flag if self.value is None else f"{self.flag} {self.typed_value}"


@dataclass(frozen=True)
class AttributeSetting:
    """A setting of one attribute in the spec, such as `transform = "log"`.

    With a `verb`, it reads as an instruction: `set the kind to "date"`.
    """

    key: str
    value: str
    verb: str = ""

    def __str__(self) -> str:
        if self.verb:
            return f'{self.verb} the {self.key} to "{self.value}"'
        return f'{self.key} = "{self.value}"'


@dataclass(frozen=True, init=False)
class Remedy:
    """Advice to set one of some options. `verb` is the command's word for that, such as "pass"."""

    verb: str
    choices: tuple[Option, ...]

    def __init__(self, verb: str, *choices: Option) -> None:
        object.__setattr__(self, "verb", verb)
        object.__setattr__(self, "choices", choices)

    def __str__(self) -> str:
        first, *others = self.choices
        words = [str(first), *(o.typed_value if o.key == first.key else str(o) for o in others)]
        return f"{self.verb} {alternatives(words)}"


Advice: TypeAlias = Option | AttributeSetting | Remedy
Part: TypeAlias = str | Advice


class Message(str):
    """Text in the command's words, which keeps the `parts` that it was made of.

    `+` and `join_messages` keep the parts. An f-string or `str` gives plain text, which is what the
    library hands to users.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        nested = (part.parts if isinstance(part, Message) else (part,) for part in parts)
        message.parts = tuple(part for group in nested for part in group)
        return message

    def __getnewargs__(self) -> tuple[Part, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def join_messages(messages: Iterable[str], separator: str = " ") -> Message:
    """`separator.join(messages)`, keeping their parts."""
    return Message(*[part for message in messages for part in (separator, message)][1:])


def reworded(message: str, word: Callable[[Advice], str]) -> str:
    """`message` with each piece of advice as `word` gives it. Users' text stays as it is."""
    parts = Message(message).parts
    return "".join(part if isinstance(part, str) else word(part) for part in parts)
