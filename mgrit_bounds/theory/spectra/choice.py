"""The kind of spectrum that suits an operator."""

from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.spectrum import Interval, Polygon
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.interval import Enclosed
from mgrit_bounds.theory.spectra.stepped import Stepped


def stepped(operator: Operator, dt: float, *, rhs: bool = False) -> Stepped:
    """The sharpest kind of bound that the operator's size and normality allow."""
    if operator.modes_at_infinity or operator.finite_part is not None:
        from mgrit_bounds.theory.spectra.descriptor import Descriptor

        return Descriptor.of(operator, dt, rhs, _of_finite_modes)
    return _of_finite_modes(operator, dt, rhs=rhs)


def _of_finite_modes(operator: Operator, dt: float, *, rhs: bool) -> Stepped:
    known = operator.spectrum
    if isinstance(known, Interval):
        return Enclosed(operator, dt, rhs, interval=known)
    if isinstance(known, Polygon):
        from mgrit_bounds.theory.spectra.large import large_operator  # it needs scipy

        return large_operator(operator, dt, rhs, known)
    if operator.normal:
        return Eigenvalues(operator, dt, rhs)
    from mgrit_bounds.theory.spectra.nonnormal import NonNormal  # it needs scipy

    return NonNormal(operator, dt, rhs)
