"""What step 3 can add to a relation: its linked tables, and more summaries of the rows of `per`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from fastmapdb.base.errors import Cancelled, FastMapDBError, message_of
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.sources import Relation
from fastmapdb.sources.related.words import is_key_name
from fastmapdb.spec import Related, SourceSpec, Spec
from viewer.state.derived import ChosenRelation
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task

if TYPE_CHECKING:
    from fastmapdb.sources.related.offers import Offers

_COUNTED_UNASKED = 12  # Each takes a scan. The others are counted when they are opened.


@dataclass(frozen=True)
class LinkOffer:
    """A linked table, or with no `related` the rows that `per` sums up."""

    related: Related | None
    route: str = ""  # Such as "through Invoice; inferred".

    @property
    def prefix(self) -> str | None:
        return self.related.prefix if self.related else None


@dataclass(frozen=True)
class LinkContents:
    """What a row has of a linked table, in words, and the summaries that it can give."""

    each: str
    possible: tuple[str, ...] = ()


def _find(
    table: ChosenRelation, source: SourceSpec, progress: Progress
) -> tuple["Offers", list[LinkOffer]]:
    from fastmapdb.sources.related.offers import Offers  # It loads sqlglot.

    finder, offers = Offers(table.source, Spec(source=source)), []
    for offer in finder.listed(progress):
        through = ", ".join(step.name for step in offer.path[:-1])
        notes = (through and f"through {through}", "" if offer.declared else "link inferred")
        offers.append(LinkOffer(offer.related, "; ".join(filter(None, notes))))
    return finder, offers


def _linked_contents(finder: "Offers", related: Related, progress: Progress) -> LinkContents:
    try:
        contents = finder.contents(related, progress)
    except Cancelled:
        raise
    except FastMapDBError as error:  # One table that may not be read leaves the others on offer.
        return LinkContents(in_app_words(message_of(error)))
    return LinkContents(contents.each, _keys_last(contents.possible))


def _keys_last(summaries: Iterable[str]) -> tuple[str, ...]:
    """The sum of an identifier is seldom wanted."""
    return tuple(sorted(summaries, key=lambda name: is_key_name(name.rpartition(".")[0] or name)))


def _flat_contents(points: int, table: Relation, progress: Progress) -> LinkContents:
    from fastmapdb.sources.related.summaries import possible_summaries  # It loads sqlglot.

    each = counted(round(table.count((), progress) / max(points, 1)), "row")
    return LinkContents(
        f"about {each} each", _keys_last(map(str, possible_summaries(table.columns, False)))
    )


class LinkOffers(QObject):
    """Lists the tables, and then counts one at a time, so that other work never waits long."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._subject: object = None
        self._wanted = False
        self._opened: list[str | None] = []
        self.contents: dict[str | None, LinkContents] = {}
        self.listing: Task[tuple[Offers, list[LinkOffer]]] = session.new_task("source")
        self.counting: Task[tuple[str | None, LinkContents]] = session.new_task("source")
        self.listing.changed.connect(self.follow)
        self.counting.changed.connect(self._take_count)

    @property
    def offers(self) -> list[LinkOffer]:
        """Those that were found, and any others that the spec states."""
        spec = self._session.spec
        offers = [LinkOffer(None)] if spec.source.per else []
        offers += self.listing.value[1] if self.listing.value else []
        listed = {offer.prefix for offer in offers}
        return offers + [LinkOffer(link) for link in spec.related if link.prefix not in listed]

    def want(self, wanted: bool) -> None:
        self._wanted = wanted
        self.follow()

    def count_first(self, prefix: str | None) -> None:
        self._opened.insert(0, prefix)
        self.follow()

    def follow(self) -> None:
        """Ask the source for what is still unknown, once it has answered the session."""
        session = self._session
        table, source = session.table, session.spec.source
        if (subject := (table, source.per)) != self._subject:
            self._subject, self.contents, self._opened = subject, {}, []
            self.counting.clear()
            self.listing.clear()
        is_opening = session.summarising.busy or session.description.busy or session.sample.busy
        if table is None or not self._wanted or is_opening:
            for task in (self.listing, self.counting):
                if task.busy:
                    task.withdraw()
        else:
            if session.spec.related or (source.table and len(table.connection.relations) > 1):
                self.listing.request(subject, partial(_find, table, source))
            self._count_next(table)
        self.changed.emit()

    def _count_next(self, table: ChosenRelation) -> None:
        offers = {offer.prefix: offer for offer in self.offers}
        in_turn = [*self._opened, *list(offers)[:_COUNTED_UNASKED]]
        waiting = [name for name in in_turn if name in offers and name not in self.contents]
        if not waiting or self.counting.busy or self.counting.cancelled:
            return
        prefix, overview = waiting[0], self._session.overview.value
        links = {link.prefix: link for link in self._session.spec.related}
        related = links.get(prefix or "", offers[prefix].related)
        if related is None and overview is not None:
            count = table.as_task(partial(_flat_contents, overview.rows))
        elif related is not None and self.listing.value is not None:
            count = partial(_linked_contents, self.listing.value[0], related)
        else:
            return
        self.counting.request((self._subject, prefix), lambda progress: (prefix, count(progress)))

    def _take_count(self) -> None:
        if self.counting.ready and self.counting.value is not None:
            prefix, contents = self.counting.value
            self.contents[prefix] = contents
            self.follow()
