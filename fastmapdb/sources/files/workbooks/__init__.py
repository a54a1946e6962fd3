"""Reads workbooks, and the tables of web pages, which have the same shape."""
