"""The norm of a cycle on any number of levels, with any weights."""
