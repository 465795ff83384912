"""Runge–Kutta schemes: tableaux, stability functions and their properties."""
