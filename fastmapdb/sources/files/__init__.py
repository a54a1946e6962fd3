"""Reads files. `base.file_formats` lists the formats, and says how to add one.

`parquet`, `text`, `workbooks` and `formats` open single files, and `folders` and `archives` open
several. `grid` finds the table in text or in a sheet.
"""
