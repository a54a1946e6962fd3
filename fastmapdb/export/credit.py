"""The credit line for anything that is made from the demo's rows."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastmapdb.spec import Spec


def credit_of(spec: "Spec") -> str:
    """Where the rows come from if they are the demo's, and otherwise nothing."""
    if spec.source.url != "demo":
        return ""
    from fastmapdb.sources.demo import CREDITS

    read = (spec.source.query or spec.source.table or "").lower()
    return " ".join(credit for table, credit in CREDITS.items() if table in read)
