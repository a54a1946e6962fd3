"""The command that repeats a spec's map or its plot, as text to paste into a shell."""

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastmapdb.base import comma_lists
from fastmapdb.base.databases import is_path
from fastmapdb.base.errors import SpecError
from fastmapdb.base.passwords import without_password
from fastmapdb.spec import Attribute, Filter, Related, Spec, View
from fastmapdb.spec.reading_options import as_flags, fits_flags
from fastmapdb.spec.sections import GroupsSpec

_WINDOWS = os.name == "nt"
_DEFAULTS = Spec()
_BARE = re.compile(r"[A-Za-z0-9_./:-]+")
# No quoting of these means the same to cmd and PowerShell, or survives the expansion of wildcards.
_UNQUOTABLE_ON_WINDOWS = re.compile(r'["“”„%$`!*?\[]|^~|\\$|^$')


def command_with_flags(
    spec: Spec,
    detected: Mapping[str, Attribute],
    output: str,
    windows: bool = _WINDOWS,
    *,
    verb: str = "project",
    defaults: Spec = _DEFAULTS,
    more: Sequence[str] = (),
    absolute: bool = True,
) -> str | None:
    """The command for `spec` without a spec file; None where flags cannot say it all.

    `detected` holds the settings that the command would give each column if left to itself,
    and `defaults` its other choices. `more` are further words. Unless `absolute`, a file's path
    is written as the spec has it.
    """
    source = spec.source
    plain = all(
        attribute in (Attribute(), detected.get(name))
        for name, attribute in (spec.attributes or {}).items()
    )
    plain_groups = spec.groups is None or spec.groups == GroupsSpec(spec.groups.count)
    plain = plain and plain_groups and spec.predict in (False, True, spec.class_)
    if not (
        source.url
        and plain
        and fits_flags(source)
        and not spec.marks
        and spec.view == View()
        and _flags_can_summarise(spec)
    ):
        return None
    words = [verb, *_rows(spec, absolute)]
    flags = {
        "--columns": None if spec.attributes is None else comma_lists.join(spec.attributes, ","),
        # The demo has a class of its own unless it is told to have none.
        "--class": spec.class_ or ("" if source.url == "demo" else None),
        "--label": spec.label,
    }
    for name in ("p", "pivots", "layout", "seed", "sample", "device", "cutoff"):
        if (value := getattr(spec, name)) != getattr(defaults, name):
            flags["-p" if name == "p" else f"--{name}"] = str(value).removesuffix(".0")
    flags["--groups"] = None if spec.groups is None else str(spec.groups.count)
    words += [f"--{name}" for name in ("predict", "scores") if getattr(spec, name)]
    words += [word for flag, text in flags.items() if text is not None for word in (flag, text)]
    return command_of([*words, *more, "-o", output], windows)


def plot_command(spec: Spec, output: str, windows: bool = _WINDOWS) -> str | None:
    """The command for the spec's `[plot]` without a spec file; None where no quoting is safe.

    It is None too where an added column is named, since only a spec can say how to make that.
    """
    options = dict(spec.plot or {})
    named = [*map(options.get, ("x", "y", "by")), *options.get("columns", ())]
    named += [condition.column for condition in spec.filters]
    if any(str(name).startswith("fastmap_") for name in named):
        return None
    if not _flags_can_summarise(spec):
        return None
    words = ["plot", options.pop("kind"), *_rows(spec)]
    for axis, value, label in options.pop("lines", ()):
        words += ["--line", axis, _text(value), label]
    if options.get("by") == "":  # Without a spec there is no class to turn down.
        del options["by"]
    for name, setting in options.items():
        words.append(f"--{name.replace('_', '-')}")
        if isinstance(setting, tuple):
            words.append(comma_lists.join(map(_text, setting), ","))
        elif setting is not True or name == "positive":
            words.append(_text(setting))
    return command_of([*words, "-o", output], windows)


def command_with_file(
    path: str | os.PathLike[str], output: str, windows: bool = _WINDOWS, verb: str = "project"
) -> str:
    """The command that reads the spec saved at `path`."""
    command = command_of([verb, "--spec", str(Path(path).absolute()), "-o", output], windows)
    if command is None:
        raise SpecError(f'A shell would misread "{path}". Save the spec under a plainer name.')
    return command


def _rows(spec: Spec, absolute: bool = True) -> list[str]:
    """The words that say which rows to read, and how."""
    source = spec.source
    assert source.url is not None
    words = [_source(source.url, absolute), *as_flags(source)]
    for condition in spec.filters:
        words += ["--where", condition.column, condition.op, _filter_value(condition)]
    for flag, text in (("--table", source.table), ("--query", source.query)):
        words += [] if text is None else [flag, text]
    words += [word for key in source.per for word in ("--per", key)]
    return words + [word for link in spec.related for word in ("--with", link.table)]


def _flags_can_summarise(spec: Spec) -> bool:
    """Whether --with and --per can say all that the spec says of links and keys."""
    source = spec.source
    by_default = (source.summaries, source.constants, source.levels) == (None, None, None)
    return by_default and all(link == Related(link.table) for link in spec.related)


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _source(url: str, absolute: bool) -> str:
    if not is_path(url):
        return without_password(url)
    return str(Path(url).absolute()) if absolute else url


def _filter_value(condition: Filter) -> str:
    texts = list(map(_text, condition.values))
    if condition.op in ("between", "in", "not-in"):
        return comma_lists.join(texts, ",")
    return texts[0] if texts else "-"


def command_of(words: Sequence[str], windows: bool = _WINDOWS) -> str | None:
    """`fastmapdb` with these words, quoted for a shell; None where no quoting is safe."""
    # A terminal acts on control characters as they are pasted, whatever the quotes around them.
    if not all(word.isprintable() for word in words):
        return None
    if windows and any(map(_UNQUOTABLE_ON_WINDOWS.search, words)):
        return None
    return " ".join(["fastmapdb", *(_quoted(word, windows) for word in words)])


def _quoted(word: str, windows: bool) -> str:
    if _BARE.fullmatch(word if windows else word.replace(",", ".")):
        return word
    if windows:
        return f'"{word}"'
    # Inside single quotes, fish still reads a backslash and csh a "!", so these go outside.
    return "'" + re.sub(r"['\\!]", r"'\\\g<0>'", word) + "'"
