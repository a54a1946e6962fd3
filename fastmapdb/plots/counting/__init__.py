"""The queries that kinds of plot share: bins, classes, grids and totals."""
