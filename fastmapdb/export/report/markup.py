"""HTML in which a plain string is always text, so that no user's words can become markup."""

from html import escape

from fastmapdb.plots.drawing.style import printable


class Html(str):
    """Markup, which `tag` leaves as it is."""


def tag(name: str, *children: str, **attributes: object) -> Html:
    """An element. Among `attributes`, `class_` is `class` and `data_odd` is `data-odd`."""
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{settings}>{fragment(*children)}</{name}>")


def fragment(*children: str) -> Html:
    return Html("".join(child if isinstance(child, Html) else _text(child) for child in children))


def small(words: str) -> Html:
    return tag("small", words) if words else Html()


def table(headings: list[str], lines: list[Html], class_: str) -> Html:
    """A table that scrolls sideways on a narrow screen."""
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    return tag("div", tag("table", head, tag("tbody", *lines)), class_=f"wide {class_}")


def _text(words: str) -> str:
    return "\n".join(escape(printable(line), quote=False) for line in words.split("\n"))
