"""Finds the table in a grid of cells, from text or a sheet: its header, its foot and its totals."""
