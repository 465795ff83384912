"""Modes whose steps are 2 × 2 matrices, thousands at a time."""
