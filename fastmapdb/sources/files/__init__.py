"""From the bytes of a file to a grid of named cells."""
