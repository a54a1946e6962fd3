"""Related tables: links between tables, and relations that summarise linked or grouped rows.

`deriving.derived_relation` makes the relation that a spec's `[[related]]` and `per` ask for, and
`offers` tells what a table could be given.
"""
