"""Exact algebra: the stability functions of a pair of schemes over one number field."""
