"""The options of M u'' + C u' + K u = f, and the spectrum that they describe."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, Numbers, number, words
from mgrit_bounds.keywords import Keyword, flags, part, refuse
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.operators.sources import OperatorOptions, Source, load_operator, source_name

if TYPE_CHECKING:
    from mgrit_bounds.operators.second_order import Rayleigh
    from mgrit_bounds.theory.spectra.base import Spectrum
    from mgrit_bounds.theory.spectra.stepped import Stepped


class SecondOrderOptions(TypedDict, total=False):
    """The keywords that make the operator that of a structure or a wave equation."""

    second_order: Annotated[
        bool,
        Keyword(
            "bool",
            "The equation is M u'' + C u' + K u = f, the norm is the energy norm, and eigenvalues "
            "are ω².",
            False,
        ),
    ]
    damping: Annotated[
        Source | None,
        Keyword("path, array_like or sparse matrix", "The damping matrix C. By default it is 0."),
    ]
    rayleigh: Annotated[Numbers | None, Keyword("pair of floats or str", "C = A·M + B·K.")]


class SystemOptions(OperatorOptions, SecondOrderOptions, total=False):
    """The keywords that give M, C and K."""


def is_second_order(options: SecondOrderOptions) -> bool:
    """The value of `--second-order`, without which damping has no meaning."""
    if not options.get("second_order"):
        reason = "it is the C of M u'' + C u' + K u = f. Add --second-order"
        refuse(flags(options, "damping", "rayleigh"), reason)
    return bool(options.get("second_order"))


def read_rayleigh(options: SecondOrderOptions) -> "Rayleigh":
    """The value of `--rayleigh`; no damping if it is not given."""
    from mgrit_bounds.operators.second_order import Rayleigh

    if (given := options.get("rayleigh")) is None:
        return Rayleigh()
    refuse(flags(options, "damping"), "--rayleigh already gives C. Keep one of them")
    values = [number(word, "--rayleigh") for word in words(given, "--rayleigh")]
    if len(values) != 2:
        raise InputError(
            "--rayleigh: it takes two numbers, A and B in C = A·M + B·K, like --rayleigh 0.5,0.02."
        )
    return Rayleigh(*values)


def read_band(
    options: SystemOptions, ends: Ray | Sector, read_step: Callable[[Number | None], float]
) -> "Spectrum":
    """The range of hω between the `ends`, which takes the place of an operator."""
    from mgrit_bounds.theory.spectra.second_order.band import Band

    refuse(flags(options, "axis", "sector"), "hω is real. Give its range with --zmin and --zmax")
    refuse(
        flags(options, "damping", "rhs"), "it needs the stiffness matrix. Give that with --matrix"
    )
    rayleigh, dt = read_rayleigh(options), options.get("dt")
    if options.get("rayleigh") is None:
        refuse(
            {"--dt": dt},
            "a range of hω needs it only with --rayleigh. Give --matrix, or leave it out",
        )
    elif dt is None:
        raise InputError("--dt: with --rayleigh, A and B have units of time. Give the fine step.")
    return Band(ends.zmin, ends.zmax, rayleigh, 1.0 if dt is None else read_step(dt))


def read_structure(options: SystemOptions, dt: float) -> "Stepped":
    """The spectrum of a second-order operator."""
    from mgrit_bounds.operators.second_order import Damping, SecondOrder
    from mgrit_bounds.theory.spectra.second_order.modal import Modal

    rayleigh, source, rhs = read_rayleigh(options), options.get("damping"), bool(options.get("rhs"))
    # An eigenvalue ω² matters where h²ω² does, as λ does where hλ does.
    structure = part(OperatorOptions, options) | {"dt": dt * dt}
    if source is None:
        return Modal(SecondOrder(load_operator(**structure), rayleigh), dt, rhs)
    from mgrit_bounds.operators.damping import damped
    from mgrit_bounds.theory.spectra.second_order.coupled import Coupled

    system = damped(structure, source, source_name(source, "--damping"))
    coupled = isinstance(system.damping, Damping) and system.damping.rates is None
    return Coupled(system, dt, rhs) if coupled else Modal(system, dt, rhs)
