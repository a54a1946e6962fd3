"""The library's advice, which names flags and spec keys, in terms of the app's own controls."""

from fastmapdb.base.formatting import alternatives
from fastmapdb.base.messages import Advice, AttributeSetting, Option, Remedy, reworded
from fastmapdb.spec.layouts import LAYOUTS

READING_LABELS = {
    "encoding": "Encoding",
    "delimiter": "Delimiter",
    "skip": "Rows above",
    "header": "First row",
    "header_rows": "Header rows",
    "footer": "Rows at foot",
    "comment": "Comments",
    "escape": "Escapes",
    "totals": "Totals",
    "stacked": "Stacked tables",
    "decimal": "Decimal mark",
    "date_order": "Date order",
}
DECIMAL_MARKS = {"1,234.5": ".", "1.234,5": ","}
DATE_ORDERS = {"day first": "dmy", "month first": "mdy", "year first": "ymd"}
_VALUE_LABELS = {value: label for label, value in (DECIMAL_MARKS | DATE_ORDERS).items()}
# Options that a sentence names by something other than their control's label.
_NOUNS = {
    "encoding": "the Encoding box in step 2",
    "table": "the list in step 2",
    "refine": f"the {LAYOUTS['refined'].label} layout",
    "x": "a first column",
    "y": "a second column",
    "by": "a class",
    "columns": "columns",
}
# The remedies that are not a matter of setting a labelled control.
_ACTIONS = {
    "table": "choose it in step 2",
    "y": "tick one as the second column",
    "class": "choose one",
    "columns": "can be ticked",
    "missing": "add it under Edit column in step 3",
    "merge_levels": "tick Merge spellings under Edit column in step 3",
}
_ATTRIBUTE_SETTINGS = {
    ("transform", "log"): "the Logarithm transform in step 4",
    ("missing", "drop"): "Missing set to Drop row in step 4",
    ("modifier", "exp"): "the exponential modifier",
    ("scale", "span"): "the Span scale in step 4",
    ("scale", "std"): "its standard deviation",
    ("scale", "iqr"): "its interquartile range",
}


def in_app_words(message: str) -> str:
    """`message` with its advice naming the app's controls. A plain `str` has none to reword."""
    return reworded(message, _word)


def _word(advice: Advice) -> str:
    match advice:
        case AttributeSetting("kind", kind, verb) if verb:
            return f"{verb} Kind to {kind.capitalize()} in step 3"
        case AttributeSetting(key, value):
            return _ATTRIBUTE_SETTINGS.get((key, value), f"{key.capitalize()} set to {value}")
        case Option():
            return f"{_NOUNS.get(advice.key) or _label(advice)} {_value(advice)}".rstrip()
        case Remedy():
            words = _ACTIONS.get(advice.choices[0].key) or _setting(advice.choices)
            return words[0].upper() + words[1:] if advice.verb[0].isupper() else words


def _setting(choices: tuple[Option, ...]) -> str:
    """Such as "set Date order to day first or year first in step 2"."""
    controls = alternatives(dict.fromkeys(map(_label, choices)))
    values = [*filter(None, map(_value, choices))]
    place = " in step 2" if choices[0].key in READING_LABELS else ""
    return (
        f"set {controls} to {alternatives(values)}{place}" if values else f"set {controls}{place}"
    )


def _label(option: Option) -> str:
    return READING_LABELS.get(option.key) or option.key.replace("_", " ").capitalize()


def _value(option: Option) -> str:
    value = "" if option.value is None else str(option.value).strip("\"'")
    if option.key == "layout" and value in LAYOUTS:
        return LAYOUTS[value].label
    return _VALUE_LABELS.get(value, value)
