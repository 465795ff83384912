"""N short steps of a scheme in place of one, as `--coarse-steps` asks: R(z/N)ᴺ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_poly

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.inputs.expression import Arithmetic, Symbolic, Value
from mgrit_bounds.integrators.polynomials import Algebra, Entries, Polynomials
from mgrit_bounds.integrators.rational import Rational, RayStability
from mgrit_bounds.integrators.rational_scheme import RationalScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.notes import Note

MAX_SUBSTEPS = 1000


def repeated(single: Scheme, count: int) -> Scheme:
    """The scheme that takes `count` steps of `single` in each of its own."""
    return single if count == 1 else RepeatedScheme(single.name, single=single, count=count)


def substeps(scheme: Scheme) -> tuple[Scheme, int]:
    """The inverse of `repeated`, for code that needs the stages or the kind of a coarse scheme."""
    return (scheme.single, scheme.count) if isinstance(scheme, RepeatedScheme) else (scheme, 1)


class RepeatedStep(Step):
    """All is taken from the single step, so that it keeps its digits and its cost for any N."""

    def __init__(self, single: Step, count: int) -> None:
        self.single, self.count = single, count
        self.zeros, self.poles = (np.tile(count * r, count) for r in (single.zeros, single.poles))
        self.rate, self.order, self.a_stable = single.rate, single.order, single.a_stable
        self.degree, self.series_radius = count * single.degree, count * single.series_radius
        # Far out, (1 − cN/z)ᴺ still changes at z = cN².
        self.scales = single.scales[0], count**2 * single.scales[1]
        with np.errstate(over="ignore", under="ignore"):
            self.at_infinity = float(np.float64(single.at_infinity) ** count)

    def factor(self, z: Array) -> Array:
        return self.single.factor(z / self.count) ** self.count

    def signed_log(self, z: Array) -> tuple[Real, Array]:
        sign, log = self.single.signed_log(z / self.count)
        return sign ** (self.count % 2), self.count * log

    @precise
    def log_series(self, terms: int) -> list[Ball]:
        series = self.single.log_series(terms)
        return [c * arb(self.count) ** (1 - j) for j, c in enumerate(series)]

    def turning(self, z: Complex) -> Real:
        return self.count * self.single.turning(z / self.count)

    def stability(self, angle: Fraction, weight: float = 1.0) -> RayStability:
        single, count = self.single.stability(angle, abs(weight) ** (1 / self.count)), self.count
        roots = tuple(count * root for root in single.roots)
        return RayStability(roots, tuple(count * edge for edge in single.edges), single.signs)

    def far_factor(self, z: Ball | None) -> Ball | None:
        factor = self.single.far_factor(None if z is None else z / self.count)
        return None if factor is None else factor**self.count


@dataclass(frozen=True, eq=False, repr=False)
class RepeatedScheme(RationalScheme):
    """It has the name and the entries of the single scheme."""

    single: Scheme = field(kw_only=True)
    count: int = field(kw_only=True)

    @cached_property
    def step(self) -> RepeatedStep:  # type: ignore[override]  # a Step, as every scheme's is
        return RepeatedStep(self.single.step, self.count)

    @cached_property
    @precise
    def rational(self) -> Rational:
        assert isinstance(self.single, RationalScheme)
        single, shorter = self.single.rational, arb_poly([0, 1 / arb(self.count)])
        P, Q = (part(shorter) ** self.count for part in (single.numerator, single.denominator))
        return Rational(P, Q, single.repaired)

    @cached_property
    def stability_function(self) -> Symbolic:
        from mgrit_bounds.integrators.symbolic import z

        return self.single.stability_function.xreplace({z: z / self.count}) ** self.count

    @property
    def cost(self) -> float | None:
        return self.single.cost and self.count * self.single.cost

    @property
    def rounded(self) -> bool:
        return self.single.rounded

    @property
    def has_rounded_entries(self) -> bool:
        return self.single.has_rounded_entries

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.single.notes

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        return self.single.entries(arithmetic, values)

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        P, Q, _, rate = self.single.polynomials(entries, algebra, order)
        return Polynomials(self._power(P, algebra), self._power(Q, algebra), None, rate)

    def _power(self, single: list[Value], algebra: Algebra) -> list[Value]:
        """The coefficients of p(w/N)ᴺ, from p(pᴺ)' = N p' pᴺ (Knuth, volume 2, section 4.7)."""
        n, degree = self.count, len(single) - 1
        p, power = [c / n**j for j, c in enumerate(single)], [algebra.one]
        for j in range(1, n * degree + 1):
            terms = (((n + 1) * i - j) * p[i] * power[j - i] for i in range(1, min(j, degree) + 1))
            power.append(algebra.normal(sum(terms) / j))
        return power
