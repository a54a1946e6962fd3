"""One package for each database: its driver, its dialect, its catalogue and its types."""
