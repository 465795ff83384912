"""A scheme that is given by its stability function alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn

from flint import arb_poly

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, Balls, precise
from mgrit_bounds.inputs.expression import Arithmetic, Expression, Value
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.integrators import rounding
from mgrit_bounds.integrators.digits import MORE_DIGITS, rounding_notes
from mgrit_bounds.integrators.entries import read_parameters
from mgrit_bounds.integrators.polynomials import Algebra, Entries, Polynomials
from mgrit_bounds.integrators.quotient import Expansion, NotRationalError
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.rational_scheme import RationalScheme
from mgrit_bounds.integrators.repair import repaired
from mgrit_bounds.integrators.runge_kutta import EXPLICIT_STAGE
from mgrit_bounds.notes import Note, remark

COMPLEX_SOLVE = 4.0
"""The cost of a complex solve in real ones: a complex product takes four real products."""
NOT_RATIONAL = (
    "R is not a rational function of z. Write it with + - * / and whole powers; "
    "for the exponential itself, name the scheme exact"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FunctionScheme(RationalScheme):
    """R(z) ≈ exp(z) as it was typed. `checked` refuses one that is no integrator."""

    expression: Expression
    origin: str
    """What messages call it: its file, or else its name."""
    constants: Mapping[str, Expression] = field(default_factory=dict)
    published: str = ""
    short_rounded: bool = False
    """Whether short decimals such as 0.333 count as rounded. They do if a check needs it."""

    def checked(self, order: int | None = None) -> "FunctionScheme":
        """The scheme, if R(0) = R'(0) = 1 and it has the `order`, if need be within its digits."""
        fault = self._inconsistency()
        if fault is None and order not in (None, self.order):
            fault = (
                f"order = {order} is declared, but R has order {self.order}. Look for a mistyped "
                "coefficient or one with too few digits, or correct the order"
            )
        if fault and (self.short_rounded or not self._few_digits):
            self._fail(fault)
        return replace(self, short_rounded=True).checked(order) if fault else self

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        """The coefficients of P and of Q, scaled to Q(0) = 1."""
        parts = self._quotient(arithmetic, values or {})
        top, bottom = (part[self._shared_zeros :] for part in parts)
        try:
            return [
                [arithmetic.vetted(arithmetic.divide(c, bottom[0])) for c in part]
                for part in (top, bottom)
            ]
        except ArithmeticError as error:
            self._fail(f"a coefficient of R {error}. Correct it")

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        return Polynomials(entries[0], entries[1])

    @cached_property
    @precise
    def rational(self) -> Rational:
        return repaired(self._replicas)

    @cached_property
    @precise
    def solves(self) -> tuple[int, int]:
        """The real and the complex solves of a step. Rounding may have split a repeated pole."""
        pairs = sum(
            not rounding.vanishes([each.denominator(pole.real) for each in self._replicas])
            for pole in self.rational.poles
            if pole.imag > 0
        )
        return len(self.rational.poles) - 2 * pairs, pairs

    @property
    def cost(self) -> float:
        """A solve for each real pole or conjugate pair, and a product for each further zero."""
        (real, pairs), explicit = self.solves, self.rational.degree - len(self.rational.poles)
        return real + COMPLEX_SOLVE * pairs + EXPLICIT_STAGE * explicit

    @property
    def has_rounded_entries(self) -> bool:
        return len(self._samples) > 1

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        linear = remark(
            "linear-order",
            f"{self.name} is a stability function, so its order, {self.order}, is the one on "
            "u' + Lu = 0 with a constant L. On other problems a scheme with this R may have less.",
        )
        digits = rounding_notes(
            self,
            self._few_digits,
            self.short_rounded,
            within_digits=lambda: replace(self, short_rounded=True),
            remedy=lambda: MORE_DIGITS,
            shown=bool(rounding.few_digits(rounding.literals([self.expression]))),
        )
        return (linear, *digits)

    @property
    def source(self) -> str:
        return self.published

    @property
    def parameters(self) -> Mapping[str, Expression]:
        return self.constants

    def with_parameters(self, **values: object) -> "FunctionScheme":
        if not self.constants:
            super().with_parameters(**values)
        label = with_settings(self.name, values)
        settings = {choose(key, self.constants, label): value for key, value in values.items()}
        constants = read_parameters({**self.constants, **settings}, label)
        changed = replace(self, name=label, origin=label, constants=constants, short_rounded=False)
        return changed.checked()

    @cached_property
    def _literals(self) -> set[str]:
        return rounding.literals([self.expression, *self.constants.values()])

    @property
    def _few_digits(self) -> int:
        return rounding.few_digits(self._literals)

    @cached_property
    @precise
    def _samples(self) -> list[Entries]:
        """P and Q in balls as typed, then in replicas if a coefficient is rounded."""
        typed = self.entries(Balls())
        if not (self.short_rounded or any(map(rounding.uncertainty, self._literals))):
            return [typed]
        defect, seeds = abs(float(_slope(typed) - 1)), range(rounding.REPLICAS)
        moved = (rounding.Jittered(seed, defect, self.short_rounded) for seed in seeds)
        return [typed, *map(self.entries, moved)]

    @cached_property
    @precise
    def _replicas(self) -> list[Rational]:
        scaled = (([1, *(c / P[0] for c in P[1:])], [1, *Q[1:]]) for P, Q in self._samples)
        return [Rational.of(Polynomials(*each)) for each in scaled]

    @cached_property
    @precise
    def _shared_zeros(self) -> int:
        """The power of z that P and Q have in common, as in (z + z²)/z."""
        P, Q = self._quotient(Balls(), {})
        zeros = [next((j for j, c in enumerate(x) if not c.contains(0)), None) for x in (P, Q)]
        if zeros[1] is None:
            self._fail("R divides by zero. Correct it")
        if zeros[0] != zeros[1]:
            value = "0" if zeros[0] is None or zeros[0] > zeros[1] else "∞"
            self._fail(f"R(0) is {value}, not 1. Give the factor of one step, R(z) ≈ exp(z)")
        return zeros[1]

    @precise
    def _quotient(
        self, arithmetic: Arithmetic, given: Mapping[str, Value]
    ) -> tuple[list[Value], list[Value]]:
        label, known, balls = "R", dict(given), dict[str, Ball]()
        try:
            for name, constant in self.constants.items():
                label = f"parameter {name}"
                balls[name] = Balls().vetted(constant.evaluate(Balls(), balls))
                if name not in given:
                    known[name] = arithmetic.vetted(constant.evaluate(arithmetic, known))
            label = "R"
            return Expansion(arithmetic, known, balls).quotient(self.expression)
        except NotRationalError:
            self._fail(NOT_RATIONAL)
        except ArithmeticError as error:
            self._fail(f"{label} {error}. Correct it")

    @precise
    def _inconsistency(self) -> str | None:
        starts, slopes = [P[0] for P, _ in self._samples], list(map(_slope, self._samples))
        if not rounding.vanishes([start - 1 for start in starts]):
            return (
                f"R(0) is {float(starts[0]):.12g}, not 1. "
                "Give the factor of one step, R(z) ≈ exp(z)"
            )
        if rounding.vanishes([slope - 1 for slope in slopes]):
            return None
        if rounding.vanishes([slope + 1 for slope in slopes]):
            return (
                "R'(0) is −1, so R is written in the other sign convention, R(z) ≈ exp(−z). "
                "Replace z by −z: backward Euler is R=1/(1-z)"
            )
        slope = 0 if slopes[0].contains(0) else float(slopes[0])
        return (
            f"R'(0) is {slope:.12g}, not 1, so the scheme is not consistent. Correct the "
            f"coefficients, or give decimals to {rounding.ROUNDED_DECIMALS} digits or more"
        )

    def _fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {cause}.") from None


def with_settings(name: str, values: Mapping[str, object]) -> str:
    """The text that finds a scheme with these values of its parameters."""
    settings = ",".join(f"{key}={value}" for key, value in values.items())
    return f"{name}:{settings}" if settings else name


def _slope(entries: Entries) -> Ball:
    P, Q = map(arb_poly, entries)
    return P[1] / P[0] - Q[1]
