"""Two-level bounds for a small non-normal operator, from its matrices."""
