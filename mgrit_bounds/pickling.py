"""Pickling for objects that cache what cannot be pickled, such as balls and factorisations."""

from functools import cached_property


class PickledWithoutCaches:
    """A copy leaves out the values of each `cached_property`, and computes them again."""

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
