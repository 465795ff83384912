"""Sets of modes that a bound is taken over, one module a kind."""
