"""`design`: the best coarse scheme for a fine one."""
