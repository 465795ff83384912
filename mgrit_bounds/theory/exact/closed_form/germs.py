"""A scheme's step R(−z) and its series at 0 and ∞: exact, rounded or with free parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, midpoint, precise
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.symbolic import parametric_stability_function, z
from mgrit_bounds.theory.exact.algebra.field import IntractableError, coefficients
from mgrit_bounds.theory.exact.algebra.quotients import exact_steps
from mgrit_bounds.theory.exact.closed_form.writer import Writer

MAX_EXACT_STAGES = 20
MAX_SYMBOLIC_STAGES = 5
_MAX_SYMBOLIC_WEIGHT = 200
_SHORT_DENOMINATOR = 10**6


@dataclass(frozen=True)
class Numbers:
    """How to compute with the coefficients of one scheme, beyond + − ×."""

    divide: Callable[[Any, Any], Any]
    """A quotient in a normal form, in which zero is plain to see."""
    written: Callable[[Any], Any]


class Germ:
    """A quotient of polynomials in x near 0, as leading · x^order · exp(Σ log(j) xʲ)."""

    def __init__(self, top: Sequence[Any], bottom: Sequence[Any], numbers: Numbers) -> None:
        zeros = [next(j for j, c in enumerate(part) if c != 0) for part in (top, bottom)]
        self.order = zeros[0] - zeros[1]
        self.terms = 2 * max(len(top), len(bottom))
        """Unless the modulus is 1 all along an axis, so many terms show that it is not."""
        self._numbers = numbers
        self._parts = top[zeros[0] :], bottom[zeros[1] :]
        self._sums: tuple[list[Any], list[Any]] = [], []
        self._logs: dict[int, Any] = {}

    @cached_property
    @precise
    def leading(self) -> Any:
        """The first coefficient that is not zero."""
        return self._numbers.written(self._numbers.divide(*(part[0] for part in self._parts)))

    @precise
    def log(self, j: int) -> Any:
        """Coefficient j ≥ 1 of the logarithm, from Newton's identities."""
        if j not in self._logs:
            for part, sums in zip(self._parts, self._sums, strict=True):
                for n in range(len(sums) + 1, j + 1):
                    rest = sum(c * s for c, s in zip(part[1:], sums[::-1], strict=False))
                    own = n * part[n] if n < len(part) else 0 * part[0]
                    sums.append(self._numbers.divide(own - rest, part[0]))
            top, bottom = (sums[j - 1] for sums in self._sums)
            self._logs[j] = self._numbers.written((top - bottom) / j)
        return self._logs[j]


@dataclass(frozen=True, eq=False)
class Method:
    """A scheme, with the parameters that `symbols` names left free."""

    scheme: Scheme
    symbols: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def stability_function(self) -> Any:
        """R(z) ≈ exp(z)."""
        tableau = self.scheme.tableau
        if tableau is None or not self.symbols:
            return self.scheme.stability_function
        A, b = tableau.evaluate(Exact(), self.symbols)
        weight = sum(_weight(entry) for row in [*A, b] for entry in row)
        if tableau.stages > MAX_SYMBOLIC_STAGES or weight > _MAX_SYMBOLIC_WEIGHT:
            raise InputError(
                f"{self.scheme.name}: the tableau is too large for symbolic parameters (at most "
                f"{MAX_SYMBOLIC_STAGES} stages, with short entries). Give them values."
            )
        parts = sympy.Mul.make_args(parametric_stability_function(tableau, self.symbols))
        powers = (part.as_base_exp() for part in parts if part.has(z))
        return sympy.Mul(*(_from_one(base) ** n for base, n in powers))  # R(0) = 1

    def check_exact(self) -> None:
        """Raise IntractableError if exact algebra would mean nothing, or take too long."""
        tableau = self.scheme.tableau
        if tableau is not None and len(tableau.samples) > 1:
            raise IntractableError("the tableau has rounded decimals")
        if tableau is not None and tableau.stages > MAX_EXACT_STAGES:
            raise IntractableError(f"the tableau has more than {MAX_EXACT_STAGES} stages")

    @cached_property
    def germs(self) -> tuple[Germ, Germ] | None:
        """R(−z) at 0 in z, and at ∞ in 1/z; None for the exponential."""
        if self.scheme.rational is None:
            return None
        parts, numbers = self._coefficients()
        size = max(map(len, parts))
        backwards = [[0] * (size - len(part)) + part[::-1] for part in parts]
        return Germ(parts[0], parts[1], numbers), Germ(backwards[0], backwards[1], numbers)

    def _coefficients(self) -> tuple[list[list[Any]], Numbers]:
        if self.symbols:
            parts = sympy.fraction(sympy.cancel(self.stability_function.xreplace({z: -z})))
            numbers = Numbers(lambda a, b: sympy.cancel(a / b), sympy.factor)
            return [sympy.Poly(part, z).all_coeffs()[::-1] for part in parts], numbers
        with suppress(IntractableError):
            self.check_exact()
            exact, irrationals, (step,) = exact_steps(self.scheme)
            numbers = Numbers(exact.divide, Writer(exact, irrationals).number)
            return [coefficients(step.top), coefficients(step.bottom)], numbers
        return _ball_coefficients(self.scheme.rational), Numbers(lambda a, b: a / b, _from_ball)


@precise
def _ball_coefficients(rational: Any) -> list[list[Ball]]:
    parts = (rational.numerator, rational.denominator)
    return [[(-1) ** j * c for j, c in enumerate(part.coeffs())] for part in parts]


def _from_ball(value: Ball) -> Any:
    """A short fraction if the ball holds one, and otherwise a float."""
    centre = midpoint(value)
    short = centre.limit_denominator(_SHORT_DENOMINATOR)
    if (value * short.denominator).contains(short.numerator):
        return sympy.Rational(short)
    return sympy.Float(sympy.Rational(centre), 15)


def _from_one(factor: Any) -> Any:
    """A polynomial in z, scaled to start with 1."""
    first, *numbers = sympy.Poly(factor, z).all_coeffs()[::-1]
    return 1 + sympy.Add(*(sympy.factor(c / first) * z ** (j + 1) for j, c in enumerate(numbers)))


def _weight(entry: Any) -> float:
    """Roughly the degree of an entry once its fractions are cleared."""
    if entry.is_Pow and entry.exp.is_Rational:
        return float(max(abs(entry.exp.p), entry.exp.q) * _weight(entry.base))
    return sum(map(_weight, entry.args)) if entry.args else float(not entry.is_Rational)
