"""The library's advice, which names flags and spec keys, in terms of the app's own controls."""

import re

from fastmapdb.spec.plot_request import Request

_PHRASES = {
    "--refine gives": "ticking Refine gives",
    'ry transform = "log"': "ry the Logarithm transform in step 4",
    ', with missing = "drop"': ", and step 4 drops such rows",
    ' under modifier = "exp"': " under the exponential modifier",
    ', such as scale = "span"': " in step 4",
    ' under scale = "std"': " by its standard deviation",
    ' under scale = "iqr"': " by its interquartile range",
    "Give --y.": "Tick one as the second column.",
    "a score as --x, or several as --columns": "one score or more",
    " as --x or --y": "",
    "different --columns": "different columns",
    "can be named in --columns": "can be ticked",
    "Leave --bins out": "Leave Bins empty",
    "Give --unit": "Set Unit to",
    "one with --positive": "one under Positive",
    "Give its encoding with --encoding": "Set Encoding in step 2",
    "pass --table": "choose it in step 2",
    " with --table": " in step 2",
}
READING_LABELS = {
    "encoding": "Encoding",
    "delimiter": "Delimiter",
    "skip": "Rows above",
    "header": "First row",
    "header_rows": "Header rows",
    "footer": "Rows at foot",
    "decimal": "Decimal mark",
    "date_order": "Date order",
}
DECIMAL_MARKS = {"1,234.5": ".", "1.234,5": ","}
DATE_ORDERS = {"day first": "dmy", "month first": "mdy", "year first": "ymd"}
_READING = {key.replace("_", "-"): label for key, label in READING_LABELS.items()}
_VALUES = {value: words for words, value in (DECIMAL_MARKS | DATE_ORDERS).items()}
# A plot's other flags are the labels of its options.
_CONTROLS = {
    name.replace("_", "-"): name.replace("_", " ").capitalize()
    for name in Request.__struct_fields__
} | {"x": "a first column", "y": "a second column", "by": "a class", "columns": "columns"}
_QUOTED = r'"[^"]*"'  # What is in quotes is the user's.
_FLAG = re.compile(rf"{_QUOTED}|(?<![\w-])--([a-z][a-z-]*)")
_VALUE = r'\d+|[dmy]{3}|"[.,]"'
_ADVICE = re.compile(
    rf"{_QUOTED}|pass (?P<flags>--[a-z-]+(?: or --[a-z-]+)?)"
    rf"(?: (?P<values>(?:{_VALUE})(?: or (?:{_VALUE}))*))?"
)


def in_app_words(message: str) -> str:
    for phrase, plain in _PHRASES.items():
        message = message.replace(phrase, plain)
    message = _ADVICE.sub(_reading_advice, message)
    return _FLAG.sub(lambda found: (_CONTROLS | _READING).get(found[1], found[0]), message)


def _reading_advice(found: re.Match[str]) -> str:
    """What to set in the Reading panel, where the library says which flag to pass."""
    if not found["flags"] or found["flags"].split()[0][2:] not in _READING:
        return found[0]
    values = [own.strip('"') for own in (found["values"] or "").split(" or ") if own]
    goal = " or ".join(_VALUES.get(own, own) for own in values)
    return f"set {found['flags']}{f' to {goal}' * bool(goal)} in step 2"
