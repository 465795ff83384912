"""Spectra, stencils, model problems and the readers of users' operators."""
