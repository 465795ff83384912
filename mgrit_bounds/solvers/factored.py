"""Steps of a stability function for M u' + K u = f, as a product of factors of degree two.

With Z = −dt M⁻¹K, a pole 1/g takes one solve, (1 − gZ)⁻¹u = (M + g dt K)⁻¹M u, and a conjugate
pair takes one complex solve. M itself is inverted only if R has more zeros than poles.
"""

import math
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import polynomial

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.lu import factor
from mgrit_bounds.solvers.matrices import ASSEMBLY_LIMIT, Solve, flushed, is_sparse, multiply
from mgrit_bounds.solvers.stepper import Intervals
from mgrit_bounds.solvers.system import System

if TYPE_CHECKING:
    from mgrit_bounds.integrators.rational import Rational

_MOST_LOADS = 8  # interpolation at more points would lose more digits than it gains


class Factored:
    """A stepper that multiplies by R(Z). It factors once for each pole and step size.

    R says nothing about a forcing. So f is interpolated in each step, and the derivatives of the
    interpolant join the state. That system is linear and unforced, and keeps the order of R.
    """

    def __init__(self, rational: "Rational", system: System) -> None:
        self.system, self.loads = system, min(rational.order, _MOST_LOADS)
        groups = zip_longest(_in_twos(rational.zeros), _in_twos(rational.poles))
        self._factors = [(_from_roots(zeros or []), poles or []) for zeros, poles in groups]
        self._solves: dict[complex, Solve] = {}
        self._assembled: dict[float, Array] = {}

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        if states.shape[1:] != (size := self.system.size,):
            raise InputError(f"initial: its shape is {states.shape[1:]}. Give {size} entries.")
        large = size > ASSEMBLY_LIMIT and is_sparse(self.system.stiffness)
        if large or self.system.forcing is not None:
            return self._solved(states, intervals)
        diagonal = self.system.stiffness.ndim == 1
        if intervals.dt not in self._assembled:  # one product is then faster than the solves
            images = self._solved(np.ones((1, size)) if diagonal else np.eye(size), intervals)
            self._assembled[intervals.dt] = flushed(images)
        assembled = self._assembled[intervals.dt]
        return np.asarray(states * assembled if diagonal else states @ assembled)

    def _solved(self, states: Array, intervals: Intervals) -> Array:
        stacked = np.concatenate([states[None], *self._derivatives(intervals)])
        for numerator, poles in self._factors:
            stacked = self._times(numerator, poles, stacked, intervals.dt)
        return np.asarray(stacked[0])

    def _derivatives(self, intervals: Intervals) -> list[Array]:
        """dtʲ times derivative j of the interpolant of f, at the start of each step."""
        if self.system.forcing is None:
            return []
        nodes, powers = np.arange(1, self.loads + 1) / self.loads, range(self.loads)
        values = [self.system.loads(intervals.start + c * intervals.dt) for c in nodes]
        taylor = np.vander(nodes, increasing=True) / [math.factorial(j) for j in powers]
        return [np.tensordot(np.linalg.inv(taylor), values, 1)]

    def _times(self, numerator: Array, poles: list[complex], x: Array, dt: float) -> Array:
        """numerator(Z) / Π (1 − Z/pole) times x: a polynomial part, and one solve for each pole."""
        if poles and poles[0].imag:
            pole = poles[0]
            residue = polynomial.polyval(pole, numerator) / (1 - pole / pole.conjugate())
            result = residue * self._resolvent(1 / pole, x, dt)
            if np.iscomplexobj(x) or self.system.dtype.kind == "c":
                result += residue.conjugate() * self._resolvent(1 / pole.conjugate(), x, dt)
            else:
                result = 2 * result.real
            numerator = polynomial.polydiv(numerator, _from_roots(poles))[0]
        else:
            result = np.zeros_like(x)
            for pole in poles:
                rest = polynomial.polyval(pole.real, numerator)
                numerator = polynomial.polydiv(numerator, _from_roots([pole]))[0]
                result = self._resolvent(1 / pole.real, rest * x + result, dt)
        whole = numerator[-1] * x
        for coefficient in numerator[-2::-1]:
            whole = coefficient * x + self._rate(whole, dt)
        return np.asarray(whole + result)

    def _resolvent(self, g: complex, x: Array, dt: float) -> Array:
        """(1 − gZ)⁻¹x. On the derivatives of f, Z is a shift."""
        derivatives: list[Array] = []
        for each in x[:0:-1]:
            derivatives.insert(0, each + g * derivatives[0] if derivatives else each)
        right = self.system.times_mass(x[0])
        right = right + g * dt * derivatives[0] if derivatives else right
        return np.stack([self._solve(g * dt)(right), *derivatives])

    def _rate(self, x: Array, dt: float) -> Array:
        """Z x."""
        force = x[1:2].sum(axis=0) - multiply(self.system.stiffness, x[0])
        return np.stack([dt * self._solve(0.0)(force), *x[2:], *np.zeros_like(x[1:2])])

    def _solve(self, shift: complex) -> Solve:
        if shift not in self._solves:
            try:
                self._solves[shift] = factor(self.system.mass + shift * self.system.stiffness)
            except np.linalg.LinAlgError:
                raise InputError(
                    "--dt: an eigenvalue lies at a pole of R, or K and M share a null vector. "
                    "Change the step."
                    if shift
                    else "--mass: the matrix is singular, which needs a finite R(∞). "
                    "Use a scheme with no more zeros than poles."
                ) from None
        return self._solves[shift]


def _in_twos(roots: list[complex]) -> list[list[complex]]:
    """Conjugate pairs and pairs of real roots, nearest to 0 first, and then an odd real root."""
    real = sorted((root for root in roots if not root.imag), key=abs)
    groups = [[root, root.conjugate()] for root in roots if root.imag > 0]
    groups += [real[i : i + 2] for i in range(0, len(real), 2)]
    return sorted(groups, key=lambda group: (-len(group), abs(group[0])))


def _from_roots(roots: list[complex]) -> Array:
    """The coefficients of Π (1 − z/root), by rising powers."""
    return np.atleast_1d(np.poly([1 / root for root in roots])).real
