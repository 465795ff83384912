"""Eigenvalues and matrices, from files and from Python."""
