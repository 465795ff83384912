"""Bounds for a small non-normal operator, from its matrices."""
