"""The groups of a table: finding them, judging them, and describing them by rules."""
