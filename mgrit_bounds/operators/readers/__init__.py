"""Eigenvalues and matrices, from files and from Python.

`matrix` and `eigenvalues` are the ways in. `source` recognises a file as one of `formats`, and
`selection` picks one of its arrays. A text file in none of these formats is a `table`.
"""
