"""The families of coarse schemes, as batches of stability functions Ψ = P(x)/Q(x) ≈ exp(−x).

A batch has a row of coefficients for each scheme, by rising powers of x = khλ from P(0) = Q(0) = 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Real

Kind: TypeAlias = Literal["sdirk", "dirk", "irk"]
KINDS: tuple[Kind, ...] = ("sdirk", "dirk", "irk")
MAX_STAGES = 4

_LOG_RANGE = math.log(1e-5), math.log(4)
"""The range of the numbers that make up Q, which become entries of the tableau."""
_STARTS_FROM, _STARTS_TO = 0.04, 1.5
_FAR_POLE = 100.0


@dataclass(frozen=True)
class Family:
    """Q = (1 + γx)ˢ for sdirk, Q = Π (1 + γᵢx) for dirk, and any Q of degree s for irk.

    A member has the parameters log γᵢ, or for irk log(qᵢ/qᵢ₋₁), and then the values of Ψ at a few
    nodes. Good schemes have nearly the same values there whatever their poles, which keeps the
    valleys of the search straight. The conditions on order and R(∞) hold by construction.
    """

    kind: Kind
    stages: int
    order: int = 1
    l_stable: bool = False
    a_stable: bool = True
    """Otherwise it is enough that the poles lie in the right half-plane, and |R(∞)| ≤ 1."""

    @property
    def degree(self) -> int:
        """The degree of P."""
        return self.stages - self.l_stable

    @property
    def highest_order(self) -> int:
        """Real poles allow one more than the degree of P (Nørsett and Wanner 1977)."""
        return self.degree + (self.stages if self.kind == "irk" else 1)

    def starts(self, count: int, sdirk: Real | None = None) -> tuple[Real, Real]:
        """Parameters with poles of all sizes, the last from an `sdirk`; and their spreads."""
        random, poles = np.random.default_rng(0), self._pole_parameters
        logs = np.log(np.geomspace(_STARTS_FROM, _STARTS_TO, count))[:, None] + np.zeros(poles)
        if poles > 1:  # a third stay equal, and a third get a far pole for the stiff modes
            logs[1::3] += random.normal(0, 0.7, logs[1::3].shape)
            logs[2::3, -1] -= random.uniform(0, math.log(_FAR_POLE), len(logs[2::3]))
        values = np.tile(np.exp(-self._nodes), (count, 1))
        if sdirk is not None:
            logs[-1], values[-1] = sdirk[0], sdirk[1:]
        if self.kind == "irk":  # from the γᵢ, with every other start pushed off the real axis
            Q = from_poles(np.exp(logs))
            logs = np.log(Q[:, 1:] / Q[:, :-1])
            logs[:-1:2, 1:] += 0.4
        # The minima in γ are narrow. So an sdirk settles its values before its pole can drift.
        spread = 0.003 if self.kind == "sdirk" and self._nodes.size else 0.15
        return np.c_[logs, values], np.r_[np.full(poles, spread), np.full(len(self._nodes), 0.02)]

    def members(self, parameters: Real) -> tuple[Real, Real, Real]:
        """P, Q, and a number that is positive by as much as a member is not admissible."""
        logs, values = np.split(parameters, [self._pole_parameters], axis=1)
        Q = self._denominator(parameters)
        # The order fixes the low coefficients of P, and the values at the nodes fix the rest.
        fixed, P = min(self.order, self.degree) + 1, np.zeros_like(Q)
        P[:, :fixed] = Q @ self._series[:, :fixed]
        P[:, fixed : self.degree + 1] = (
            values * (Q @ self._powers) - P @ self._powers
        ) @ self._interpolation
        outside = np.abs(logs - np.clip(logs, *_LOG_RANGE)).sum(axis=1)
        return P, Q, np.maximum(np.where(outside > 0, outside, -1), self.instability(P, Q))

    def instability(self, P: Real, Q: Real) -> Real:
        """Positive unless a scheme is A-stable (Hairer and Wanner, Solving ODEs II, IV.3).

        E = |Q(iy)|² − |P(iy)|² is a power of y² times a cubic in y² at most. So it is enough to
        look at its first and last coefficient and at its one minimum.
        """
        q = np.zeros((MAX_STAGES + 1, len(Q)))
        q[: self.stages + 1] = Q.T
        # The Routh–Hurwitz conditions keep the poles in the right half-plane.
        worst = -(Q[:, 1:] / np.abs(Q[:, :-1])).min(axis=1)
        if self.stages > 2:
            worst = np.maximum(
                worst, (q[3] ** 2 + q[1] ** 2 * q[4]) / np.abs(q[1] * q[2] * q[3]) - 1
            )
        lowest = self.order // 2 + 1  # the order makes the powers below vanish
        if lowest > self.stages:
            return np.asarray(worst)
        e, size = np.zeros((2, MAX_STAGES, len(Q)))
        products = (Q[:, :, None] * Q[:, None] - P[:, :, None] * P[:, None]).reshape(len(Q), -1)
        terms = self.stages + 1 - lowest
        e[:terms], size[:terms] = (products @ self._modulus[:, lowest:]).T, Q.T[lowest:] ** 2
        worst = np.maximum(worst, -e[terms - 1] / size[terms - 1])
        if self.a_stable:
            u = np.fmax(-e[1] / (e[2] + np.sqrt(e[2] ** 2 - 3 * e[1] * e[3])), 0)
            powers = np.minimum(u, 1e30) ** np.arange(MAX_STAGES)[:, None]
            dip = (e * powers).sum(axis=0) / (size * powers).sum(axis=0)
            worst = np.maximum(worst, -np.minimum(e[0] / size[0], dip))
        return np.asarray(worst)

    def gammas(self, parameters: Real) -> Real:
        """The γᵢ of real poles. An order above the degree of P decides the last of them."""
        s, sizes, conditions = self.stages, self._sizes(parameters), self._pole_conditions
        if conditions.size and self._pole_parameters == 1:  # γ is a root of a Laguerre polynomial
            roots = np.roots([math.comb(s, j) * conditions[j, 0] for j in range(s, -1, -1)]).real
            sizes = roots[np.abs(sizes - roots).argmin(axis=1)][:, None]
        elif conditions.size:
            others = from_poles(sizes[:, :-1])
            sizes = np.c_[sizes[:, :-1], -(others @ conditions[:-1]) / (others @ conditions[1:])]
        return np.broadcast_to(sizes, (len(sizes), s))

    def _denominator(self, parameters: Real) -> Real:
        if self.kind != "irk":
            return from_poles(self.gammas(parameters))
        Q = np.cumprod(np.c_[np.ones(len(parameters)), self._sizes(parameters)], axis=1)
        conditions = self._pole_conditions
        if count := conditions.shape[1]:  # they decide the last coefficients
            rest = -Q[:, :-count] @ conditions[:-count]
            Q[:, -count:] = rest @ np.linalg.inv(conditions[-count:])
        return np.asarray(Q, dtype=float)

    def _sizes(self, parameters: Real) -> Real:
        return np.exp(np.clip(parameters[:, : self._pole_parameters], *_LOG_RANGE))

    @property
    def _pole_conditions(self) -> Real:
        """Q times this matrix must vanish, if the order exceeds the degree of P."""
        return self._series[:, self.degree + 1 : self.order + 1]

    @property
    def _pole_parameters(self) -> int:
        return 1 if self.kind == "sdirk" else self.stages

    @cached_property
    def _series(self) -> Real:
        """Q times this matrix gives the Taylor coefficients of Q exp(−x)."""
        terms = [(-1) ** j / math.factorial(j) for j in range(2 * self.stages + 1)]
        return np.array([[0] * i + terms[: len(terms) - i] for i in range(self.stages + 1)], float)

    @cached_property
    def _nodes(self) -> Real:
        count = max(self.degree - self.order, 0)
        return np.array([[], [3.0], [1.5, 8.0], [1.0, 4.0, 16.0]][count])

    @cached_property
    def _powers(self) -> Real:
        return np.asarray(self._nodes ** np.arange(self.stages + 1)[:, None])

    @cached_property
    def _interpolation(self) -> Real:
        return np.linalg.inv(self._powers[self.order + 1 : self.degree + 1]).astype(float)

    @cached_property
    def _modulus(self) -> Real:
        """The products qᵢqⱼ times this matrix give the coefficients of |Q(iy)|² in y²."""
        i, j, power = np.indices((self.stages + 1,) * 3)
        return np.where(i + j == 2 * power, (-1.0) ** (i + power), 0).reshape(-1, self.stages + 1)


def from_poles(gammas: Real) -> Real:
    """The coefficients of Π (1 + γᵢx), for each row of γ."""
    Q = np.zeros((len(gammas), gammas.shape[1] + 1))
    Q[:, 0] = 1
    for gamma in gammas.T:
        Q[:, 1:] += gamma[:, None] * Q[:, :-1]
    return Q
