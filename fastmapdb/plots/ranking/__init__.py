"""Searching the pairs of attributes for the 2D views worth seeing."""
