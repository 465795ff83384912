"""From the options that describe a spectrum to the spectrum."""

import math
from fractions import Fraction

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, fraction, number
from mgrit_bounds.keywords import refuse
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.operators.sources import Source, load_operator
from mgrit_bounds.operators.spectrum import Interval, Polygon
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.theory.spectra.continuous import Continuous
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues, Stepped
from mgrit_bounds.theory.spectra.enclosures import Enclosed, FieldOfValues

_AXES = {"real": Fraction(0), "imag": Fraction(90), "imaginary": Fraction(90)}
_SMALLEST, _LARGEST = 1e-100, 1e100


def read_spectrum(
    *,
    axis: Number | None = None,
    sector: Number | None = None,
    zmin: Number | None = None,
    zmax: Number | None = None,
    eigenvalues: Source = None,
    matrix: Source = None,
    mass: Source = None,
    problem: str | None = None,
    dt: Number | None = None,
    rhs: bool = False,
    constraints: str | None = None,
) -> Spectrum:
    """The user's operator if one is given, and otherwise a region, by default the real axis."""
    if all(source is None for source in (eigenvalues, matrix, problem)):
        refuse({"--mass": mass}, "it needs the stiffness matrix. Give that with --matrix")
        refuse({"--constraints": constraints}, "it needs a matrix. Give one with --matrix")
        refuse(
            {"--dt": dt, "--rhs": rhs},
            "it needs an operator. Give --eigenvalues, --matrix or --problem",
        )
        return Continuous(read_region(axis, sector, zmin, zmax))
    refuse(
        {"--axis": axis, "--sector": sector, "--zmin": zmin, "--zmax": zmax},
        "the operator already gives the spectrum. Leave one of them out",
    )
    step = read_step(dt)
    operator = load_operator(
        eigenvalues=eigenvalues,
        matrix=matrix,
        mass=mass,
        problem=problem,
        rhs=rhs,
        constraints=constraints,
        dt=step,
    )
    return stepped(operator, step, rhs=rhs)


def read_step(dt: Number | None) -> float:
    """The value of `--dt`, which an operator cannot do without."""
    if dt is None:
        raise InputError("--dt: an operator needs the fine time step. Give one, like --dt 1e-3.")
    return _in_range(number(dt, "--dt", above=0), "--dt")


def stepped(operator: Operator, dt: float, *, rhs: bool = False) -> Stepped:
    """The sharpest kind of bound that the operator's size and normality allow."""
    known = operator.spectrum
    if isinstance(known, Interval):
        return Enclosed(operator, dt, rhs, interval=known)
    if isinstance(known, Polygon):
        return FieldOfValues(operator, dt, rhs, polygon=known)
    if operator.normal:
        return Eigenvalues(operator, dt, rhs)
    from mgrit_bounds.theory.spectra.nonnormal import NonNormal  # it needs scipy

    return NonNormal(operator, dt, rhs)


def read_region(
    axis: Number | None, sector: Number | None, zmin: Number | None, zmax: Number | None
) -> Ray | Sector:
    """The ray or sector of `--axis`, `--sector`, `--zmin` and `--zmax`."""
    low = 0.0 if zmin is None else _in_range(number(zmin, "--zmin", least=0), "--zmin")
    high = math.inf if zmax is None else number(zmax, "--zmax", above=0, infinite=True)
    if low > _in_range(high, "--zmax"):
        raise InputError(f"--zmin: {low:g} lies above --zmax, {high:g}. Swap them.")
    if sector is None:
        return Ray(_angle(axis), low, high)
    refuse({"--axis": axis}, "--sector already gives the directions. Keep one of them")
    opening = fraction(sector, "--sector (degrees)", least=0, most=90)
    return Sector(opening, low, high) if opening else Ray(opening, low, high)


def _angle(axis: Number | None) -> Fraction:
    text = "real" if axis is None else str(axis).strip().removesuffix("°")
    if text[:1].isalpha():
        return _AXES[choose(text, _AXES, "--axis (a name, or degrees)")]
    return abs(fraction(text, "--axis (degrees)", least=-90, most=90))


def _in_range(value: float, option: str) -> float:
    if value not in (0, math.inf) and not _SMALLEST <= value <= _LARGEST:
        raise InputError(
            f"{option}: {value:g} is outside {_SMALLEST:g} to {_LARGEST:g}. Rescale it."
        )
    return value
