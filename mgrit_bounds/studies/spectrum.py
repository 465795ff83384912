"""From the options that describe a spectrum to the spectrum."""

import math
from fractions import Fraction
from typing import Annotated, TypedDict, Unpack

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, fraction, number
from mgrit_bounds.keywords import Keyword, flags, part, refuse
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.operators.sources import (
    OperatorOptions,
    Source,
    load_factors,
    load_operators,
    source_name,
)
from mgrit_bounds.studies.second_order import (
    SecondOrderOptions,
    is_second_order,
    read_band,
    read_structure,
)
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.theory.spectra.choice import stepped
from mgrit_bounds.theory.spectra.continuous import Continuous
from mgrit_bounds.theory.spectra.factors import GivenFactors
from mgrit_bounds.theory.spectra.frozen import Frozen

_AXES = {"real": Fraction(0), "imag": Fraction(90), "imaginary": Fraction(90)}
_SMALLEST, _LARGEST = 1e-100, 1e100


class RegionOptions(TypedDict, total=False):
    """A ray or a sector of hλ."""

    axis: Annotated[
        Number | None,
        Keyword('"real", "imag" or float', "The ray that hλ lies on, in degrees. By default real."),
    ]
    sector: Annotated[Number | None, Keyword("float", "All hλ with |arg hλ| up to these degrees.")]
    zmin: Annotated[Number | None, Keyword("float", "The least |hλ|. By default 0.")]
    zmax: Annotated[Number | None, Keyword("float", "The largest |hλ|. By default infinity.")]


class SpectrumOptions(RegionOptions, OperatorOptions, SecondOrderOptions, total=False):
    """The modes that a bound is taken over."""

    fine_factors: Annotated[
        Source | None,
        Keyword("path or array_like", "The eigenvalues of one fine step, in place of `fine`."),
    ]
    coarse_factors: Annotated[
        Source | None,
        Keyword("path or array_like", "The eigenvalues of one coarse step, in the same order."),
    ]


def read_spectrum(**options: Unpack[SpectrumOptions]) -> Spectrum:
    """The given factors or the operator if there is one, and otherwise a region."""
    second_order = is_second_order(options)
    if factor_names(options) is not None:
        refuse(
            flags(
                options,
                *RegionOptions.__annotations__,
                *OperatorOptions.__annotations__,
                "second_order",
            ),
            "the factors take the place of schemes and spectrum. Leave it out",
        )
        return GivenFactors(
            load_factors(options.get("fine_factors"), options.get("coarse_factors"))
        )
    if has_operator(options):
        refuse(
            flags(options, *RegionOptions.__annotations__),
            "the operator already gives the spectrum. Leave one of them out",
        )
        if second_order:
            return read_structure(options, read_step(options.get("dt")))
        return read_stepped(options)
    refuse(flags(options, "mass"), "it needs the stiffness matrix. Give that with --matrix")
    refuse(flags(options, "constraints"), "it needs a matrix. Give one with --matrix")
    if second_order:
        ends = read_region(None, None, options.get("zmin"), options.get("zmax"))
        return read_band(options, ends, read_step)
    refuse(
        flags(options, "dt", "rhs"),
        "it needs an operator. Give --eigenvalues, --matrix or --problem",
    )
    return Continuous(read_region(*map(options.get, RegionOptions.__annotations__)))


def has_operator(options: OperatorOptions) -> bool:
    """Whether an option gives an operator."""
    return any(options.get(name) is not None for name in ("eigenvalues", "matrix", "problem"))


def factor_names(options: SpectrumOptions) -> tuple[str, str] | None:
    """What a row calls the two steps, if their factors are given."""
    fine, coarse = options.get("fine_factors"), options.get("coarse_factors")
    if fine is None and coarse is None:
        return None
    return source_name(fine, "fine factors"), source_name(coarse, "coarse factors")


def read_stepped(options: OperatorOptions) -> Spectrum:
    """The spectrum of the operator at its time step, or those of a repeated `--matrix`."""
    dt, operators = read_step(options.get("dt")), load_operators(**part(OperatorOptions, options))
    parts = tuple(stepped(each, dt, rhs=bool(options.get("rhs"))) for each in operators)
    return Frozen(parts) if parts[1:] else parts[0]


def read_step(dt: Number | None) -> float:
    """The value of `--dt`, which an operator cannot do without."""
    if dt is None:
        raise InputError("--dt: an operator needs the fine time step. Give one, like --dt 1e-3.")
    return _in_range(number(dt, "--dt", above=0), "--dt")


def read_region(axis: object, sector: object, zmin: object, zmax: object) -> Ray | Sector:
    """The ray or sector of `--axis`, `--sector`, `--zmin` and `--zmax`."""
    low = 0.0 if zmin is None else read_size(zmin, "--zmin")
    high = math.inf if zmax is None else number(zmax, "--zmax", above=0, infinite=True)
    if low > _in_range(high, "--zmax"):
        raise InputError(f"--zmin: {low:g} lies above --zmax, {high:g}. Swap them.")
    if sector is None:
        return Ray(read_angle(axis, "--axis"), low, high)
    refuse({"--axis": axis}, "--sector already gives the directions. Keep one of them")
    opening = fraction(sector, "--sector (degrees)", least=0, most=90)
    return Sector(opening, low, high) if opening else Ray(opening, low, high)


def read_size(size: object, option: str) -> float:
    """A finite |hλ|."""
    return _in_range(number(size, option, least=0), option)


def read_angle(axis: object, option: str) -> Fraction:
    """The degrees of a ray, by default the real axis."""
    text = "real" if axis is None else str(axis).strip().removesuffix("°")
    if text[:1].isalpha():
        return _AXES[choose(text, _AXES, f"{option} (a name, or degrees)")]
    return abs(fraction(text, f"{option} (degrees)", least=-90, most=90))


def _in_range(value: float, option: str) -> float:
    if value not in (0, math.inf) and not _SMALLEST <= value <= _LARGEST:
        raise InputError(
            f"{option}: {value:g} is outside {_SMALLEST:g} to {_LARGEST:g}. Rescale it."
        )
    return value
