"""A rule for any set of rows: at most three conditions, as filters, in words and as SQL."""

from fastmapdb.analysis.rules.rule import Rule, rule_for

__all__ = ["Rule", "rule_for"]
