"""Algorithms for one matrix: its structure, Schur form, extreme eigenvalues and round-off."""

from typing import Any, TypeAlias

Matrix: TypeAlias = Any
"""A numpy array or a scipy sparse array. scipy has no types to say so."""
