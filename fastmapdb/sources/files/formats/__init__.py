"""Reads formats that declare their columns' types, each through a Parquet copy."""
