"""Random samples that are the same in every database.

Each row gets a ticket, which is a hash of its position, and the lowest tickets are drawn.
"""

import hashlib

from sqlglot import exp

from fastmapdb.base.errors import SpecError
from fastmapdb.sources.rows import Sample
from fastmapdb.sources.sql.statement import Sql, constant, output, select, window

_PRIME = 2**31 - 1  # The product of two residues fits 64 bits.
_DEGREE = 4
TICKETS = "tickets"  # In the `meta` of the SQL for a ticket: how many different ones there are.


def sampled(numbered: exp.Select, sample: Sample) -> exp.Select:
    """The sample of a SELECT whose last column is the row's position, in order of position."""
    if sample.size < 0:
        raise SpecError(f"A sample cannot have {sample.size} rows.")
    width = len(numbered.expressions)
    position = output(width - 1)
    drawn = select([output(place) for place in range(width)], numbered)
    drawn = drawn.order_by(_ticket(position, sample.seed), position, copy=False)
    drawn = drawn.limit(min(sample.size, 2**62), copy=False)
    return select([output(place) for place in range(width)], drawn).order_by(position, copy=False)


def sampled_by_class(numbered: exp.Select, sample: Sample) -> exp.Select:
    """`sampled` within each class. After the position come the class, and 1 if it is wanted."""
    width = len(numbered.expressions) - 2
    position, columns = output(width - 1), [output(place) for place in range(width)]
    rank = window(exp.RowNumber(), [output(width)], [_ticket(position, sample.seed), position])
    ranked = select([*columns, rank], numbered).where(output(width + 1).eq(1), copy=False)
    drawn = select([output(place) for place in range(width)], ranked)
    return drawn.where(output(width) <= sample.size, copy=False).order_by(position, copy=False)


def _ticket(position: Sql, seed: int) -> Sql:
    """A random polynomial of the position modulo a prime. Any five tickets are independent."""
    digest = hashlib.sha512(str(seed).encode()).digest()
    first, *others = (
        constant(int.from_bytes(digest[8 * term : 8 * term + 8]) % _PRIME)
        for term in range(_DEGREE + 1)
    )
    ticket = first
    for coefficient in others:
        product = exp.Mul(this=ticket, expression=_residue(position))
        ticket = _residue(exp.Add(this=product, expression=coefficient))
    ticket.meta[TICKETS] = _PRIME
    return ticket


def _residue(number: Sql) -> Sql:
    return exp.Paren(this=exp.Mod(this=exp.Paren(this=number), expression=constant(_PRIME)))
