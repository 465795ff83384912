"""Finite-volume Euler steps between grids that change with time, a batch at once.

Step i carries a state from grid i to grid i + 1, and then advances it there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.solvers.coarsening.fluxes import Flux, GalerkinFlux, LinearFlux
from mgrit_bounds.solvers.coarsening.grids import Grids
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.coarsening.remap import ALL, Remap
from mgrit_bounds.solvers.coarsening.tridiagonal import PeriodicFactors
from mgrit_bounds.solvers.stepper import Intervals, StepError

NEWTON_TOLERANCE = 1e-11
NEWTON_LIMIT = 50

Bands = tuple[Real, Real, Real]


@dataclass(frozen=True)
class _Euler:
    """`carry` maps a state to `grids`, the grids that the steps end on; `ratio` is dt/h."""

    carry: Sequence[Remap]
    grids: Grids
    flux: Flux
    ratio: float

    def _carried(self, states: Real, rows: slice) -> Real:
        for remap in self.carry:
            states = remap(states, rows)
        return states

    def _outflow(self, u: Real, neighbours: Real, grids: Grids, rows: slice) -> Real:
        """dt D(u)."""
        flux = self.flux.value(u, neighbours, rows)
        return np.asarray(self.ratio * (flux - grids.to_the_left(flux)) * grids.inverse_widths)

    def _bands(self, u: Real, neighbours: Real, grids: Grids, rows: slice) -> Bands:
        """dt dD/du: the entries for the left neighbour, the cell and the right neighbour."""
        of_left, of_right = self.flux.slopes(u, neighbours, rows)
        scale = self.ratio * grids.inverse_widths
        diagonal = scale * (of_left - grids.to_the_left(of_right))
        return -scale * grids.to_the_left(of_left), diagonal, scale * of_right


@dataclass(frozen=True)
class ForwardEuler(_Euler):
    """u − dt D(u). Every cycle asks for the same few batches, so linear stencils are kept."""

    _stencils: dict[range, tuple[Grids, Bands]] = field(default_factory=dict)

    def step(self, states: Real, intervals: Intervals) -> Real:
        steps, rows = intervals.steps, intervals.rows
        u = self._carried(states, rows)
        if not isinstance(self.flux, LinearFlux):
            grids = self.grids[rows]
            return u - self._outflow(u, grids.to_the_right(u), grids, rows)
        if steps not in self._stencils:
            lower, diagonal, upper = self._bands(u, u, self.grids[rows], rows)
            self._stencils[steps] = self.grids[rows], (-lower, 1 - diagonal, -upper)
        grids, (left, centre, right) = self._stencils[steps]
        return np.asarray(left * grids.to_the_left(u) + centre * u + right * grids.to_the_right(u))


@dataclass(frozen=True)
class BackwardEuler(_Euler):
    """Solves v + dt D(v) = u; for a nonlinear flux by Newton's method, with the exact Jacobian."""

    _factors: dict[range, PeriodicFactors] = field(default_factory=dict)

    def step(self, states: Real, intervals: Intervals) -> Real:
        steps, rows = intervals.steps, intervals.rows
        known = self._carried(states, rows)
        try:
            if not isinstance(self.flux, LinearFlux):
                return self._newton(known, self.grids[rows], intervals)
            if steps not in self._factors:
                self._factors[steps] = self._factor(known, known, self.grids[rows], rows)
            return self._factors[steps].solve(known)
        except np.linalg.LinAlgError:
            raise StepError(f"a step of size {intervals.dt:.3g} had a singular matrix") from None

    def _newton(self, known: Real, grids: Grids, intervals: Intervals) -> Real:
        v, rows = known, intervals.rows
        tolerance = NEWTON_TOLERANCE * max(abs(known).max(), 1)
        for _ in range(NEWTON_LIMIT):
            neighbours = grids.to_the_right(v)
            defect = v + self._outflow(v, neighbours, grids, rows) - known
            update = self._factor(v, neighbours, grids, rows).solve(defect)
            v = v - update
            if abs(update).max() < tolerance:
                return v
        worst = abs(update).max(axis=1).argmax()
        raise StepError(
            f"Newton's method did not converge in {NEWTON_LIMIT} iterations, in the step of size "
            f"{intervals.dt:.3g} to t = {intervals.end[worst]:.3g}"
        )

    def _factor(self, u: Real, neighbours: Real, grids: Grids, rows: slice) -> PeriodicFactors:
        lower, diagonal, upper = self._bands(u, neighbours, grids, rows)
        return PeriodicFactors(lower, 1 + diagonal, upper, grids.counts)


def rediscretised(
    problem: Problem, grids: Grids, dt: float, *, implicit: bool
) -> ForwardEuler | BackwardEuler:
    """The scheme of the finest level, on these grids and with this step."""
    ends = grids[1:]
    flux = problem.flux(ends.faces, dt * (np.arange(len(ends)) + float(implicit)))
    scheme = BackwardEuler if implicit else ForwardEuler
    return scheme([Remap(grids[:-1], ends)], ends, flux, dt / problem.h)


def galerkin(problem: Problem, grids: Grids, parents: Grids, dt: float) -> BackwardEuler:
    """R [P v + dt D'(P v)] = R S P u, where S carries a state between successive parent grids."""
    ends, above = grids[1:], parents[1:]
    carry = [Remap(grids[:-1], parents[:-1]), Remap(parents[:-1], above), Remap(above, ends)]
    # Offsets keep the rows apart, so that one search finds the parent cell of every face.
    offsets = 2 * grids.nx * np.arange(len(ends))[:, None]
    cut = np.searchsorted((above.faces + offsets).ravel(), ends.faces * ends.present + offsets)
    right_faces, widths = above.faces.take(cut), above.widths.take(cut)
    share = np.where(ends.present, 1 - (right_faces - ends.faces) / widths, 1)
    times = dt * np.arange(1.0, len(grids))
    left_faces = (right_faces - widths) % grids.nx
    flux: Flux = GalerkinFlux(
        before=problem.flux(left_faces, times),
        after=problem.flux(right_faces, times),
        share=share,
        smoothing=widths * share * (1 - share) * problem.h / dt,
    )
    if problem.speed is not None:
        flux = LinearFlux(*flux.slopes(share, share, ALL))  # the same for any values
    return BackwardEuler(carry, ends, flux, dt / problem.h)
