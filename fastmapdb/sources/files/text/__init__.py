"""Reads delimited text, JSON and printed tables.

`opening` tells them apart. Delimited text passes through `records` and `tidying`, in the order that
`delimited` calls them.
"""
