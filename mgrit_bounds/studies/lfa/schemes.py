"""The two families of discretisation that `lfa` knows: each has symbols, and real steppers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, normalised, split_parameters, suggestion
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.semi_lagrangian import ORDERS, SemiLagrangian
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.theory.fourier.semi_lagrangian import SemiLagrangianTransport
from mgrit_bounds.theory.fourier.transport import IdealCoarsening, Transport

if TYPE_CHECKING:
    from mgrit_bounds.integrators.catalogue import SchemeLike
    from mgrit_bounds.integrators.scheme import Scheme
    from mgrit_bounds.solvers import Stepper
    from mgrit_bounds.studies.lfa.stencil import Space

SEMI_LAGRANGIAN = "semi-lagrangian"
REDISCRETISED, CORRECTED, IDEAL = COARSE_OPERATORS = ("rediscretised", "corrected", "ideal")


@dataclass(frozen=True)
class Discretisation(ABC):
    """Advection on a fine and a coarse time grid."""

    fine: str
    coarse: str
    description: str
    phase_error: ClassVar[str]
    """What an error of phase is put down to."""

    @property
    def notes(self) -> list[Note]:
        """How the options were read."""
        return []

    def is_exact_shift(self, cfl: Fraction) -> bool:
        """Whether a step of this CFL number only moves the values to other grid points."""
        return False

    def transport(self, cfls: Sequence[Fraction], k: int) -> Transport:
        """The symbols."""
        found = self._transport(cfls, k)
        return IdealCoarsening(cfls, k, found) if self.coarse == IDEAL else found

    def corrected(self, cfls: Sequence[Fraction], k: int) -> Transport | None:
        """The symbols with the corrected coarse operator, if there is one."""
        return None

    @abstractmethod
    def steppers(self, cfl: Fraction, k: int, nx: int) -> tuple[Stepper, Stepper]:
        """The fine and the coarse stepper, for a fine step of size `cfl` on a mesh of width 1."""

    @abstractmethod
    def _transport(self, cfls: Sequence[Fraction], k: int) -> Transport: ...


@dataclass(frozen=True)
class Characteristics(Discretisation):
    """Semi-Lagrangian stepping."""

    order: int
    phase_error = "The leading error of an even order"

    def is_exact_shift(self, cfl: Fraction) -> bool:
        return cfl.denominator == 1

    def corrected(self, cfls: Sequence[Fraction], k: int) -> Transport | None:
        return SemiLagrangianTransport(cfls, k, self.order, True) if self.order % 2 else None

    def steppers(self, cfl: Fraction, k: int, nx: int) -> tuple[Stepper, Stepper]:
        from mgrit_bounds.solvers.semi_lagrangian import Interpolation

        method = SemiLagrangian(self.order, cfl)
        correction = method.correction(k) if self.coarse == CORRECTED else Fraction(0)
        return Interpolation(method, nx), Interpolation(method.coarsened(k), nx, correction)

    def _transport(self, cfls: Sequence[Fraction], k: int) -> Transport:
        return SemiLagrangianTransport(cfls, k, self.order, self.coarse == CORRECTED)


@dataclass(frozen=True)
class Lines(Discretisation):
    """The method of lines."""

    schemes: tuple[Scheme, Scheme]
    space: Space
    phase_error = "The leading error of the coarse step"

    @property
    def notes(self) -> list[Note]:
        return [*self.space.notes, *scheme_notes(self.schemes)]

    def steppers(self, cfl: Fraction, k: int, nx: int) -> tuple[Stepper, Stepper]:
        from mgrit_bounds.solvers import System, scheme_stepper

        system = System(self.space.stencil.matrix(nx))
        return scheme_stepper(self.schemes[0], system), scheme_stepper(self.schemes[1], system)

    def _transport(self, cfls: Sequence[Fraction], k: int) -> Transport:
        from mgrit_bounds.theory.fourier.method_of_lines import MethodOfLines
        from mgrit_bounds.theory.propagators.pair import Pair

        return MethodOfLines(cfls, k, Pair(*self.schemes, k), self.space.stencil)


def is_semi_lagrangian(fine: object) -> bool:
    """Whether the name, settings aside, is that of semi-Lagrangian stepping."""
    name = fine.partition(":")[0] if isinstance(fine, str) else ""
    return normalised(name) == normalised(SEMI_LAGRANGIAN)


def read_characteristics(fine: str, coarse: object) -> Characteristics:
    """From `semi-lagrangian:order=P` and the name of a coarse operator."""
    settings = split_parameters(fine)[1]
    orders = [value for key, value in settings.items() if choose(key, ["order"], SEMI_LAGRANGIAN)]
    if len(orders) != 1:
        raise InputError(f"{SEMI_LAGRANGIAN}: it needs one order. Write {SEMI_LAGRANGIAN}:order=3.")
    order = integer(orders[0], f"{SEMI_LAGRANGIAN}: order", least=ORDERS[0], most=ORDERS[-1])
    operator = _operator(coarse) or choose(coarse, COARSE_OPERATORS, "--coarse")
    if operator == CORRECTED and order % 2 == 0:
        raise InputError(
            f"--coarse corrected: the correction matches damping, but the leading error of order "
            f"{order} is one of phase. Use an odd order, or --coarse {REDISCRETISED}."
        )
    description = f"Semi-Lagrangian steps of order {order}, {operator} coarse operator"
    return Characteristics(f"{SEMI_LAGRANGIAN}:order={order}", operator, description, order)


def read_lines(fine: SchemeLike, coarse: SchemeLike | None, space: Space) -> Lines:
    """From a Runge–Kutta scheme, and another scheme or the name of a coarse operator."""
    from mgrit_bounds.integrators.imex import first_imex

    main, operator = _scheme(fine, [SEMI_LAGRANGIAN]), _operator(coarse)
    if operator == CORRECTED:
        raise InputError(
            "--coarse corrected: only semi-Lagrangian steps of odd order have this operator. "
            f"Give a scheme, {REDISCRETISED} or {IDEAL}."
        )
    if is_semi_lagrangian(coarse):
        raise InputError(
            "--coarse: Runge–Kutta and semi-Lagrangian steps cannot be mixed. Give a scheme."
        )
    below = main if operator or coarse is None else _scheme(coarse, [REDISCRETISED, IDEAL])
    if pair := first_imex([main, below]):
        raise pair.refusal("lfa analyses advection alone, which leaves nothing to split")
    coarse_grid = f"{operator} coarse operator" if operator else f"{below.name} on the coarse grid"
    description = f"{main.name} on {space.name}, {coarse_grid}"
    return Lines(main.name, operator or below.name, description, (main, below), space)


def _operator(coarse: object) -> str | None:
    if coarse is None:
        return REDISCRETISED
    name = normalised(coarse).replace("ized", "ised") if isinstance(coarse, str) else None
    return name if name in COARSE_OPERATORS else None


def _scheme(given: SchemeLike, other_names: list[str]) -> Scheme:
    """A scheme. A miss may also have meant one of the names that only `lfa` knows."""
    from mgrit_bounds.integrators.catalogue import scheme

    try:
        return scheme(given)
    except InputError:
        name = given.partition(":")[0] if isinstance(given, str) else ""
        nearest, found, _ = suggestion(name, other_names).partition("?")
        if found and not name.lower().endswith(".toml"):
            raise InputError(f"{name!r} is unknown. {nearest}?") from None
        raise
