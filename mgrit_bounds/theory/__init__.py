"""Predictions: per-mode formulas, suprema, certificates and Fourier symbols."""
