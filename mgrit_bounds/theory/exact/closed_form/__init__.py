"""Closed forms of the two-level bound, as sympy expressions; see docs/derive.md."""
