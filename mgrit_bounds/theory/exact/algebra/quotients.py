"""The steps of a pair of schemes as exact quotients of polynomials in z = hλ."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from flint import fmpq

from mgrit_bounds.inputs.balls import common_factor
from mgrit_bounds.integrators.polynomials import Polynomials
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.exact.algebra.entries import FieldAlgebra, Irrational, exact_entries
from mgrit_bounds.theory.exact.algebra.field import (
    ONE,
    PI,
    A,
    Element,
    Field,
    IntractableError,
    Z,
    coefficients,
    degree,
    from_coefficients,
    height,
    valuation,
)
from mgrit_bounds.theory.propagators.pair import Pair

_MAX_REPEATED_DEGREE = 64


@dataclass(frozen=True, eq=False)
class Quotient:
    """The step exp(−rate · z) · top(z)/bottom(z). Only the scheme `exact` has a rate."""

    top: Element
    bottom: Element
    rate: int = 0

    @cached_property
    def key(self) -> tuple[str, str, int]:
        """Over one field, steps with equal keys are the same."""
        return str(self.top), str(self.bottom), self.rate

    @property
    def degree(self) -> int:
        """The larger of the two degrees."""
        return max(degree(self.top), degree(self.bottom))

    def scaled(self, k: int) -> "Quotient":
        """The step at k·z."""
        top, bottom = (part.compose(k * Z, A, PI) for part in (self.top, self.bottom))
        return Quotient(top, bottom, k * self.rate)

    def reversed(self) -> "Quotient":
        """The rational part as a function of 1/z."""
        top, bottom = (
            from_coefficients(coefficients(part)[::-1]) * Z ** (self.degree - degree(part))
            for part in (self.top, self.bottom)
        )
        return Quotient(top, bottom, self.rate)

    @cached_property
    def vanishing(self) -> int:
        """The order of the zero of the rational part at 0; negative for a pole."""
        return valuation(self.top) - valuation(self.bottom)

    def stripped(self) -> "Quotient":
        """Without that zero or pole."""
        top, bottom = (part // Z ** valuation(part) for part in (self.top, self.bottom))
        return Quotient(top, bottom, self.rate)


@dataclass(frozen=True, eq=False)
class ExactPair:
    """Ψ, and F as a product of powers of steps, with the coefficients exactly as typed.

    Different tableaux with the same stability functions give equal pairs.
    """

    field: Field
    irrationals: list[Irrational]
    coarse: Quotient
    fine: list[tuple[Quotient, int]]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExactPair) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.field.key, self.coarse.key, *((step.key, n) for step, n in self.fine)

    @classmethod
    def of(cls, pair: Pair) -> "ExactPair":
        """Raises IntractableError if the entries are not algebraic numbers of modest degree."""
        fine = pair.fine_schemes
        field, irrationals, steps = exact_steps(pair.coarse, *(scheme for scheme, _ in fine))
        counted = [(step, n) for step, (_, n) in zip(steps[1:], fine, strict=True)]
        return cls(field, irrationals, steps[0].scaled(pair.k), counted)

    def reversed(self) -> "ExactPair":
        """The rational parts as functions of 1/z."""
        fine = [(step.reversed(), n) for step, n in self.fine]
        return ExactPair(self.field, self.irrationals, self.coarse.reversed(), fine)

    @property
    def steps(self) -> list[Quotient]:
        """The coarse step, then the fine ones."""
        return [self.coarse, *(step for step, _ in self.fine)]

    @property
    def ideal_rate(self) -> int:
        """F holds the factor exp(−ideal_rate · z)."""
        return sum(n * step.rate for step, n in self.fine)

    @property
    def ideal_vanishing(self) -> int:
        """The order of the zero at 0 of the rational part of F; negative for a pole."""
        return sum(n * step.vanishing for step, n in self.fine)

    @property
    def degree(self) -> int:
        """A bound on the degree of Ψ − F."""
        return self.coarse.degree + sum(n * step.degree for step, n in self.fine)

    @property
    def height(self) -> int:
        """The bits of the longest coefficients of a step."""
        return max(height(step.top) + height(step.bottom) for step in self.steps)

    def ideal(self, terms: int | None = None) -> Quotient:
        """F multiplied out, whole or to so many terms. It must have no pole at 0."""
        top = bottom = ONE
        for step, n in ((step.stripped(), n) for step, n in self.fine):
            scale = coefficients(step.bottom)[0]  # keeps high powers short
            top *= self.field.power(self.field.divide(step.top, scale), n, terms)
            bottom *= self.field.power(self.field.divide(step.bottom, scale), n, terms)
        top *= Z**self.ideal_vanishing
        return Quotient(self.field.reduce(top), self.field.reduce(bottom), self.ideal_rate)

    def difference(self) -> Quotient:
        """Ψ − F multiplied out, if no step is an exponential."""
        return subtracted(self.field, self.coarse, self.ideal())

    @property
    def coincide(self) -> bool:
        """Whether Ψ = F is proved for every z."""
        same_rate = self.coarse.rate == self.ideal_rate
        same_degree = self.degree == 2 * self.coarse.degree
        return same_rate and same_degree and bool(self.difference().top.is_zero())


def subtracted(field: Field, first: Quotient, second: Quotient) -> Quotient:
    """The difference of two rational functions."""
    top = first.top * second.bottom - second.top * first.bottom
    return Quotient(field.reduce(top), field.reduce(first.bottom * second.bottom))


def expanded(field: Field, step: Quotient, terms: int) -> Quotient:
    """The step with the first terms of its exponential's series in place of the exponential."""
    series = [fmpq((-step.rate) ** j, math.factorial(j)) for j in range(terms)]
    return Quotient(field.reduce(step.top * from_coefficients(series)), step.bottom)


def squared_on_axis(field: Field, polynomial: Element, imaginary: bool) -> Element:
    """|p(t)|² or |p(it)|², as a polynomial in t."""
    if not imaginary:
        return field.reduce(polynomial * polynomial)
    even = coefficients(field.reduce(polynomial * polynomial.compose(-Z, A, PI)))
    return from_coefficients([(-1) ** (j // 2) * number for j, number in enumerate(even)])


def slack_on_axis(field: Field, step: Quotient, imaginary: bool) -> Element:
    """|bottom|² − |top|² along an axis: positive where the step decays."""
    top, bottom = (squared_on_axis(field, part, imaginary) for part in (step.top, step.bottom))
    return bottom - top


@lru_cache(maxsize=64)
def exact_steps(*schemes: Scheme) -> tuple[Field, list[Irrational], list[Quotient]]:
    """R(−z) of each scheme in lowest terms, over one field."""
    distinct = list(dict.fromkeys(substeps(each)[0] for each in schemes))
    field, irrationals, entries = exact_entries(distinct)
    steps = {
        each: _cancelled(field, each.polynomials(rows, FieldAlgebra(field)))
        for each, rows in zip(distinct, entries, strict=True)
    }
    return field, irrationals, [_repeated(field, steps[s], n) for s, n in map(substeps, schemes)]


def _repeated(field: Field, step: Quotient, count: int) -> Quotient:
    """The step at z/count, to that power. It is in lowest terms if the step is."""
    if count == 1:
        return step
    if count * step.degree > _MAX_REPEATED_DEGREE:
        raise IntractableError(
            f"the coarse steps together have a degree over {_MAX_REPEATED_DEGREE}"
        )
    parts = (part.compose(Z / count, A, PI) for part in (step.top, step.bottom))
    top, bottom = (field.power(part, count, None) for part in parts)
    return Quotient(top, bottom, step.rate)


def _cancelled(field: Field, step: Polynomials) -> Quotient:
    top, bottom = (from_coefficients(part, -Z) for part in (step.numerator, step.denominator))
    # Balls spare most steps the exact algorithm, which is slow in a large field.
    if common_factor(field.balls(top), field.balls(bottom)).degree() > 0:
        common = field.gcd(top, bottom)
        common = field.divide(common, coefficients(common)[0])
        top, bottom = field.divmod(top, common)[0], field.divmod(bottom, common)[0]
    return Quotient(top, bottom, step.rate)
