"""One offline page for a colleague: the live map, and what was found in the table."""
