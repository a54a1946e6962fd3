"""The words in the names of tables and columns."""

import re

KEY_WORDS = ("id", "key", "code", "no", "nr", "num", "number", "sk", "uuid", "ref", "sku")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")
_TABLE_AFFIXES = ("tbl", "dim", "fact", "dataset", "table")


def words_of(name: str) -> list[str]:
    """The words of `customer_id`, `CustomerID` or `Customer Id`, in lower case."""
    return [word.lower() for word in _WORD.findall(name)] or [name]


def is_key_name(name: str) -> bool:
    words = words_of(name)
    return words[-1] in KEY_WORDS or words[0] == "id"


def stems_of(table: str) -> set[str]:
    """What a key's name may call one row of a table: `order` for `tbl_orders`."""
    name = "".join(_table_words(table))
    endings = (("ies", "y"), ("es", ""), ("s", ""), ("people", "person"))
    return {name} | {name.removesuffix(end) + one for end, one in endings if name.endswith(end)}


def row_noun(table: str, plural: bool = True) -> str:
    """What a table's rows are called: "invoice lines" or "invoice line" for `InvoiceLine`."""
    name = " ".join(_table_words(table.rpartition(".")[2] or table))
    if re.search(r"(people|staff|data|series|weather|\d)$", name):
        return f"{name} rows" if plural else f"{name} row"
    one = re.sub(r"(?<=ss|ch|sh|.x)es$|(?<=stat.s)es$|(?<![isu])s$", "", name)
    one = re.sub(r"(?<!mov)(?<!cook)ie$", "y", one) if one != name else one
    if not plural:
        return one
    if one != name:
        return name
    return re.sub(r"(?<![aeiou])y$", "ie", re.sub(r"(s|ch|sh|x)$", r"\1e", name)) + "s"


def _table_words(table: str) -> list[str]:
    words = words_of(table)
    return [word for word in words if word not in _TABLE_AFFIXES] or words
