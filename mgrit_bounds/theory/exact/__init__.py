"""Exact algebra, closed forms and certificates."""
