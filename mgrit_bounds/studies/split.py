"""The options that split a spectrum into an implicit and an explicit part, for IMEX pairs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number
from mgrit_bounds.integrators.imex import first_imex
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.keywords import Keyword, flags, part, refuse
from mgrit_bounds.notes import Note, warning
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.sources import OperatorOptions, Source
from mgrit_bounds.studies.spectrum import (
    SpectrumOptions,
    factor_names,
    has_operator,
    read_angle,
    read_size,
    read_spectrum,
    read_step,
)
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.theory.spectra.stepped import Stepped


class ExplicitOperatorOptions(TypedDict, total=False):
    """The part of an operator that an IMEX pair steps explicitly."""

    explicit_matrix: Annotated[
        Source | None,
        Keyword(
            "path, array_like or sparse matrix", "E in M u' + (K + E) u = f, stepped explicitly."
        ),
    ]
    explicit_eigenvalues: Annotated[
        Source | None,
        Keyword("path or array_like", "Those of the explicit part, in the order of `eigenvalues`."),
    ]


class ExplicitOptions(ExplicitOperatorOptions, total=False):
    """The explicit part, as an operator or as a range of hλ."""

    explicit_zmax: Annotated[
        Number | None,
        Keyword("float", "The largest |hλ| of the explicit part, without an operator."),
    ]
    explicit_axis: Annotated[
        Number | None,
        Keyword('"imag", "real" or float', "The ray of the explicit hλ. By default imaginary."),
    ]


class SplitOptions(SpectrumOptions, ExplicitOptions, total=False):
    """Both parts, as an operator or as ranges of hλ."""


def schemes_of(pairs: Iterable[Pair]) -> list[Scheme]:
    """Every scheme that takes a step."""
    roles = (each for pair in pairs for each in (pair.fine, pair.coarse, pair.lead_in))
    return [substeps(each)[0] for each in roles if each is not None]


def has_explicit_part(options: Mapping[str, object]) -> bool:
    """Whether an option gives an explicit part."""
    return any(options.get(name) is not None for name in ExplicitOptions.__annotations__)


def read_split(options: SplitOptions, schemes: Sequence[Scheme]) -> Spectrum | None:
    """The spectrum, if an option splits it or an IMEX pair meets a problem that has two parts."""
    if not has_explicit_part(options) and not first_imex(schemes):
        return None
    refuse(
        flags(options, "second_order", "damping", "rayleigh"),
        "IMEX pairs and explicit parts are for first-order systems. Write the system in that "
        "form, or name a plain scheme",
    )
    ranges = flags(options, "explicit_zmax", "explicit_axis")
    matrices = flags(options, *ExplicitOperatorOptions.__annotations__)
    if factor_names(options) is not None:
        refuse(ranges | matrices, "the factors take the place of the spectrum. Leave it out")
    if has_operator(options):
        refuse(ranges, "with an operator, give --explicit-matrix or --explicit-eigenvalues instead")
        refuse(
            flags(options, "axis", "sector", "zmin", "zmax"),
            "the operator already gives the spectrum. Leave one of them out",
        )
        return _read_operator(options, schemes)
    refuse(matrices, "it needs the implicit part too. Give that with --matrix or --eigenvalues")
    if options["explicit_zmax"] is None:
        refuse(ranges, "it needs the largest explicit |hλ|. Give that, like --explicit-zmax 0.5")
        return None
    from mgrit_bounds.theory.spectra.split_region import SplitRegion

    axis = "imag" if options["explicit_axis"] is None else options["explicit_axis"]
    angle = read_angle(axis, "--explicit-axis")
    top = read_size(options["explicit_zmax"], "--explicit-zmax")
    implicit = read_spectrum(**part(SpectrumOptions, options))
    if not top or implicit.as_region is None:
        return implicit
    return SplitRegion(implicit.as_region, Ray(angle, 0.0, top))


def _read_operator(options: SplitOptions, schemes: Sequence[Scheme]) -> Stepped | None:
    """Plain schemes alone get the spectrum of the sum."""
    pair = first_imex(schemes)
    if not has_explicit_part(options) and not (pair and options["problem"] is not None):
        return None
    from mgrit_bounds.operators.split_sources import load_split
    from mgrit_bounds.theory.spectra.split_modes import split_stepped

    dt, explicit = read_step(options["dt"]), part(ExplicitOperatorOptions, options)
    operator = load_split(part(OperatorOptions, options), summed=pair is None, **explicit)
    if pair and operator.modes_at_infinity:
        raise InputError(
            f"--mass: it is singular, and the explicit stages of {pair.name} need its inverse. "
            "Name a plain implicit scheme, which steps the sum of the parts."
        )
    return split_stepped(operator, dt, rhs=bool(options["rhs"]))


def unsplit_notes(spectrum: Spectrum, schemes: Sequence[Scheme]) -> list[Note]:
    """A warning if an IMEX pair has nothing to step explicitly."""
    if spectrum.is_split or not (pair := first_imex(schemes)):
        return []
    options = (
        "--explicit-matrix or --explicit-eigenvalues" if spectrum.origin else "--explicit-zmax"
    )
    text = (
        f"No explicit part is given, so an IMEX pair such as {pair.name} steps everything with "
        f"its implicit half. Give one with {options}."
    )
    return [warning("no-explicit-part", text)]
