"""A scheme's step R(−z) and its series at 0 and ∞: exact, rounded or with free parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball, midpoint, precise
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import Symbolic, Value
from mgrit_bounds.integrators.polynomials import Entries
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.rational_scheme import RationalScheme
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

    divide: Callable[[Value, Value], Value]
    """A quotient in a normal form, in which zero is plain to see."""
    written: Callable[[Value], Symbolic]


class Germ:
    """A quotient of polynomials in x near 0, as leading · x^order · exp(Σ log(j) xʲ)."""

    def __init__(self, top: Sequence[Value], bottom: Sequence[Value], numbers: Numbers) -> None:
        zeros = [next(j for j, c in enumerate(part) if c != 0) for part in (top, bottom)]
        self.order = zeros[0] - zeros[1]
        self.terms = 2 * max(len(top), len(bottom))
        """Unless the modulus is 1 all along an axis, so many terms show that it is not."""
        self._numbers = numbers
        self._parts = top[zeros[0] :], bottom[zeros[1] :]
        self._sums: tuple[list[Value], list[Value]] = [], []
        self._logs: dict[int, Symbolic] = {}

    @cached_property
    @precise
    def leading(self) -> Symbolic:
        """The first coefficient that is not zero."""
        return self._numbers.written(self._numbers.divide(*(part[0] for part in self._parts)))

    @precise
    def log(self, j: int) -> Symbolic:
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
class SymbolicScheme:
    """A scheme, with the parameters that `symbols` names left free."""

    scheme: Scheme
    symbols: Mapping[str, Symbolic] = field(default_factory=dict)

    @cached_property
    def stability_function(self) -> Symbolic:
        """R(z) ≈ exp(z)."""
        if not self.symbols:
            return self.scheme.stability_function
        entries = self.scheme.entries(Exact(), self.symbols)
        weight = sum(_weight(entry) for row in entries for entry in row)
        if self._size > MAX_SYMBOLIC_STAGES or weight > _MAX_SYMBOLIC_WEIGHT:
            raise InputError(
                f"{self.scheme.name}: the scheme is too large for symbolic parameters (at most "
                f"{MAX_SYMBOLIC_STAGES} stages, with short entries). Give them values."
            )
        parts = sympy.Mul.make_args(parametric_stability_function(self.scheme, entries))
        powers = (part.as_base_exp() for part in parts if part.has(z))
        return sympy.Mul(*(_from_one(base) ** n for base, n in powers))  # R(0) = 1

    @property
    def _size(self) -> int:
        return self.scheme.stages or self.scheme.step.degree

    def check_exact(self) -> None:
        """Raise IntractableError if exact algebra would mean nothing, or take too long."""
        if self.scheme.has_rounded_entries:
            raise IntractableError("the scheme has rounded decimals")
        if self._size > MAX_EXACT_STAGES:
            raise IntractableError(f"the scheme has more than {MAX_EXACT_STAGES} stages")

    @cached_property
    def germs(self) -> tuple[Germ, Germ] | None:
        """R(−z) at 0 in z, and at ∞ in 1/z; None for the exponential."""
        if not isinstance(self.scheme, RationalScheme):
            return None
        parts, numbers = self._coefficients(self.scheme.rational)
        size = max(map(len, parts))
        backwards = [[0] * (size - len(part)) + part[::-1] for part in parts]
        return Germ(parts[0], parts[1], numbers), Germ(backwards[0], backwards[1], numbers)

    def _coefficients(self, rational: Rational) -> tuple[Entries, Numbers]:
        if self.symbols:
            parts = sympy.fraction(sympy.cancel(self.stability_function.xreplace({z: -z})))
            numbers = Numbers(lambda a, b: sympy.cancel(a / b), sympy.factor)
            return [sympy.Poly(part, z).all_coeffs()[::-1] for part in parts], numbers
        with suppress(IntractableError):
            self.check_exact()
            exact, irrationals, (step,) = exact_steps(self.scheme)
            numbers = Numbers(exact.divide, Writer(exact, irrationals).number)
            return [coefficients(step.top), coefficients(step.bottom)], numbers
        return list(rational.reflected()), Numbers(lambda a, b: a / b, _from_ball)


def _from_ball(value: Ball) -> Symbolic:
    """A short fraction if the ball holds one, and otherwise a float."""
    centre = midpoint(value)
    short = centre.limit_denominator(_SHORT_DENOMINATOR)
    if (value * short.denominator).contains(short.numerator):
        return sympy.Rational(short)
    return sympy.Float(sympy.Rational(centre), 15)


def _from_one(factor: Symbolic) -> Symbolic:
    """A polynomial in z, scaled to start with 1."""
    first, *numbers = sympy.Poly(factor, z).all_coeffs()[::-1]
    return 1 + sympy.Add(*(sympy.factor(c / first) * z ** (j + 1) for j, c in enumerate(numbers)))


def _weight(entry: Symbolic) -> float:
    """Roughly the degree of an entry once its fractions are cleared."""
    if entry.is_Pow and entry.exp.is_Rational:
        return float(max(abs(entry.exp.p), entry.exp.q) * _weight(entry.base))
    return sum(map(_weight, entry.args)) if entry.args else float(not entry.is_Rational)
