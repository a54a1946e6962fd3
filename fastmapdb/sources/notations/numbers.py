"""The ways to write numbers and money, with a decimal point or a decimal comma."""

from dataclasses import replace

from fastmapdb.sources.notations.rule import ALWAYS, Edits, Family, NotationRule

# Below 9.223e18, so that it fits 64 bits.
_INT64 = "[1-9][0-9]{0,17}|[1-8][0-9]{18}|9[01][0-9]{17}|92[01][0-9]{16}|922[0-2][0-9]{15}"
_EXPONENT = "[eE]([+]?0*([12]?[0-9]?[0-9]|30[0-8])|-0*([12]?[0-9]?[0-9]|3[01][0-9]|32[0-4]))"
_WHOLE = "(0|[1-9][0-9]*)"
_MINUSES = "\N{MINUS SIGN}\N{EN DASH}"
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"
_GAP = f"[{_SPACES}]*"
_SIGNS = f"[{_MINUSES}({_SPACES}+-]*"
_CLOSING = f"[{_MINUSES}){_SPACES}-]*"
_DASH = f"[{_MINUSES}\N{EM DASH}-]"
_NEGATIVE = f"[{_MINUSES}(-]"
_BAD_SIGNS = f".*[{_MINUSES}(+-].*{_NEGATIVE}.*|.*[(][^)]*|[^(]*[)].*|.*[)].*[)].*"
_SYMBOL = "[A-Z]{0,2}[$]|[£€¥₹₩₽₺₪₫₴₦₱฿円元￥]|zł|Kč|Ft|lei|(Rs|kr|Fr)[.]?"
_CODE = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|"
    "RUB|UAH|TRY|ILS|AED|SAR|EGP|ZAR|NGN|KES|BRL|MXN|ARS|CLP|COP|THB|IDR|MYR|PHP|VND|TWD|PKR"
)
_OCTET = "(1[0-9][0-9]|2[0-4][0-9]|25[0-5])"

AROUND_CURRENCY = f"[0-9.,(){_APOSTROPHES}{_SPACES}{_MINUSES}\N{EM DASH}+-]"
"""Matches each character of an amount that is no part of its currency's name."""

_ZERO: Edits = (("^.+$", "0"),)
BARE_DASH = NotationRule("number", _DASH, _ZERO)
"""Zero among amounts of money; among other numbers it is missing."""

INTEGER = NotationRule("integer", f"[+-]?(0|{_INT64})")
LONG_INTEGER = NotationRule("number", "[+-]?[1-9][0-9]{18,250}", code=True)
LIKE_A_CODE = NotationRule("number", "[1-9][0-9]{0,8}E[0-9]{1,3}")
"""Programs write an exponent with a sign, or in lower case."""

_NOT_DETECTED = "[nN][.]?[dD][.]?"
_BELOW_LIMIT = "< ?(LL?O[DQ]|M?DL|RL)|B[DQ]L|BLO?[DQ]|([Nn]ot|NOT) ([Dd]etected|DETECTED)"
LAB_WORDS = f"{_NOT_DETECTED}|{_BELOW_LIMIT}"


def _family(mark: str, grouping: str) -> Family:
    point: Edits = ((",", "."),) if mark == "," else ()
    real = f"({_WHOLE}[{mark}][0-9]*|[{mark}][0-9]+)"
    gap = f"[{grouping}{_APOSTROPHES}{_SPACES}]"
    # In threes, or as in India: 12,34,567.
    grouped = f"[1-9][0-9]{{0,2}}({gap}[0-9]{{3}}){{1,5}}"
    grouped += "|[1-9][0-9]?(,[0-9]{2}){1,6},[0-9]{3}" if grouping == "," else ""
    whole = f"(0|[1-9][0-9]{{0,17}}|{grouped})"
    amount = f"({whole}([{mark}][0-9]+)?|[{mark}][0-9]+)"
    plain: Edits = (
        (f"(Rs|kr|Fr)[.]|[^0-9{mark}{_MINUSES}(-]", ""),
        (f"^([0-9{mark}]*){_NEGATIVE}", r"-\1"),
        *point,
    )

    def loose(pattern: str, *more: tuple[str, str], money: bool = False) -> NotationRule:
        edits = (*plain, *more)
        return NotationRule("number", pattern, edits, _BAD_SIGNS, ".*[0-9][.,][0-9].*", money=money)

    def without_cents(before: str, after: str) -> NotationRule:
        """A dash in place of the cents, as in 12,- €."""
        pattern = f"-?{before}{whole}[{mark}]{_DASH}{{1,2}}{after}"
        edits = ((f"([0-9])[{mark}]{_DASH}+", r"\1"), *plain)
        return NotationRule("number", pattern, edits, "", ALWAYS, money=bool(before or after))

    ip_address = f"[1-9][0-9]{{0,2}}([.]{_OCTET}){{3}}"
    addresses = NotationRule("integer", ip_address, plain, notation_dependent=ALWAYS, weak=True)
    rules = (
        INTEGER,
        NotationRule("number", f"[+-]?{real}({_EXPONENT})?", point, notation_dependent=ALWAYS),
        NotationRule("number", f"[+-]?({_WHOLE}{_EXPONENT}|[iI]nf(inity)?|INF)"),
        LONG_INTEGER,
        NotationRule("integer", "[+-]?0[0-9]{1,18}", code=True),
        NotationRule("number", f"[+-]?0[0-9]{{1,250}}([{mark}][0-9]*)?", point, code=True),
        *([addresses] if grouping == "." else []),
        NotationRule("integer", f"{_SIGNS}{whole}{_CLOSING}", plain, _BAD_SIGNS, ".*[.,].*"),
        loose(f"{_SIGNS}{amount}{_CLOSING}"),
        loose(f"{_SIGNS}{amount}{_CLOSING}%[)]?", ("^(.+)$", r"\1e-2")),
        *(
            loose(pattern, money=True)
            for currency in (_SYMBOL, _CODE)
            for pattern in (
                f"{_SIGNS}({currency}){_SIGNS}{amount}{_CLOSING}",
                f"{_SIGNS}{amount}{_CLOSING}({currency}){_CLOSING}",
            )
        ),
        without_cents("", ""),
        *(without_cents(f"({currency}){_GAP}", "") for currency in (_SYMBOL, _CODE)),
        *(without_cents("", f"{_GAP}({currency})") for currency in (_SYMBOL, _CODE)),
        NotationRule("number", f"({_SYMBOL}|{_CODE}){_GAP}{_DASH}", _ZERO, money=True),
        NotationRule("number", f"{_DASH}{_GAP}({_SYMBOL}|{_CODE})", _ZERO, money=True),
        NotationRule(
            "number",
            f"[{_MINUSES}+-]?({real}|{_WHOLE})[eE][{_MINUSES}+-]?[0-9]{{1,2}}",
            ((f"[{_MINUSES}]", "-"), *point),
            notation_dependent=".*[.,].*",
        ),
    )
    return Family("a number", rules, "decimal", mark)


def with_lab_results(family: Family) -> Family:
    """`family`, also reading <5 as half its limit, >5 as its limit, and <LOD as 0.

    ND may be "not detected" or "no data", so it is missing.
    """
    mark = family.notation
    limit = f" ?((0|[1-9][0-9]{{0,17}})([{mark}][0-9]+)?|[{mark}][0-9]+)"
    edits = (("^[^0-9.,]+", ""), (",", "."))
    rules = (
        NotationRule("number", f"(<=?|≤){limit}", edits, "", ".*[.,].*", terms=(((), 0.5),)),
        NotationRule("number", f"(>=?|≥){limit}", edits, "", ".*[.,].*"),
        NotationRule("integer", _BELOW_LIMIT, _ZERO),
        NotationRule("integer", _NOT_DETECTED, missing=True),
    )
    censored = (replace(rule, weak=True, censored=True) for rule in rules)
    return replace(family, rules=(*family.rules, *censored))


WITH_POINT = _family(".", ",")
WITH_COMMA = _family(",", ".")
