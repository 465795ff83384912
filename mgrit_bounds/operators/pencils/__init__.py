"""An operator that is given by its matrices K and M.

`general` is the way in. `tidy` removes Dirichlet rows (`constraints`) and repairs `rounded`
entries. With a definite `mass`, `matrices` then finds all eigenvalues of a small pencil, by
`graded` if they span many decades. A large one gets an `enclosure`, whose sides come from `edges`.
Any other pencil is checked for `regularity`, and a small one is reduced by `elimination`.
"""
