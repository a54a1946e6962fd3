"""Keeps a text file's cells once they are parsed, in memory or on disk, and casts them in bulk."""
