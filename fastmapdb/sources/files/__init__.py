"""Reads files. `base.file_formats` lists the formats, and says how to add one.

`parquet`, `workbooks` and `text` each open a format. Delimited text passes through `decoding`,
`records`, `table_layout`, `tidying` and `footer`, in the order that `delimited` calls them.
"""
