"""The error propagator of a large non-normal operator, from sparse factorisations."""
