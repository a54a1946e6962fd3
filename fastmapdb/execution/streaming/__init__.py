"""Projecting a relation that is too large to load: fit on aggregates, then place batch by batch."""
