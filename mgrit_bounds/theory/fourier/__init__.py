"""Fourier analysis of MGRIT for advection (De Sterck et al.)."""
