"""A step that the user gives by its effect, and not by a formula."""

from mgrit_bounds.integrators.scheme import Scheme


class GivenStep(Scheme):
    """It has only a name. The spectrum holds its factors."""

    def __repr__(self) -> str:
        return f"<Scheme {self.name}>"
