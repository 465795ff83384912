"""Proved enclosures of the two-level supremum and threshold; see docs/derive.md."""
