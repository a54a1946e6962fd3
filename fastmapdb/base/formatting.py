"""Small turns of phrase that pictures, lists and the app share."""


def cut_short(words: str, most: int) -> str:
    """At most `most` characters, the last an ellipsis where some are left out."""
    return words if len(words) <= most else f"{words[: most - 1]}…"


def with_minus(words: str) -> str:
    """Figures with the true minus sign in place of the hyphen."""
    return words.replace("-", "\N{MINUS SIGN}")


def p_words(p: float) -> str:
    """A p-value, which may have underflowed."""
    return "p < 1e-300" if p < 1e-300 else f"p = {p:.2g}"
