"""An operator that is given by its matrices K and M.

`matrices` is the way in. It removes Dirichlet rows (`constraints`), repairs `rounded` entries and
checks the `mass`. A small pencil then gets all its eigenvalues, by `graded` if they span many
decades. A large one gets an `enclosure`, whose sides come from `edges`.
"""
