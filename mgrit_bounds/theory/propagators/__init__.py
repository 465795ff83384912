"""The error propagator and its norm, by the kind of step: numbers or matrices."""
