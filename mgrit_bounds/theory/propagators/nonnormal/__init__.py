"""Bounds from the steps as matrices or linear operators, which need not be normal or commute."""
