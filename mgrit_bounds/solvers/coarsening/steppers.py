"""Finite-volume Euler steps between grids that change with time, a block of steps at once.

Step i carries a state from grid i to grid i + 1, and then advances it there.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.solvers.coarsening.fluxes import BurgersFlux, Flux, GalerkinFlux
from mgrit_bounds.solvers.coarsening.grids import Grids, block_rows
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.coarsening.remap import Remap
from mgrit_bounds.solvers.coarsening.tridiagonal import PeriodicFactors, periodic_product
from mgrit_bounds.solvers.stepper import Intervals, StepError

NEWTON_TOLERANCE = 1e-11
NEWTON_LIMIT = 50

Bands = tuple[Real, Real, Real]


class TimeGrid(NamedTuple):
    """The step of a level, its coarsening factor, and the time point of its first grid here."""

    dt: float
    k: int = 1
    first: int = 0


@dataclass(frozen=True)
class _Block:
    """Some steps, with the grids that they end on and the flux there; `ratio` is dt/h."""

    grids: Grids
    flux: Flux
    ratio: float

    def outflow(self, u: Real, neighbours: Real) -> Real:
        """dt D(u)."""
        flux, grids = self.flux.value(u, neighbours), self.grids
        return np.asarray(self.ratio * (flux - grids.to_the_left(flux)) * grids.inverse_widths)

    def bands(self, u: Real, neighbours: Real) -> Bands:
        """dt dD/du: the entries for the left neighbour, the cell and the right neighbour."""
        (of_left, of_right), grids = self.flux.slopes(u, neighbours), self.grids
        scale = self.ratio * grids.inverse_widths
        diagonal = scale * (of_left - grids.to_the_left(of_right))
        return -scale * grids.to_the_left(of_left), diagonal, scale * of_right

    def factor(self, u: Real, neighbours: Real) -> PeriodicFactors:
        lower, diagonal, upper = self.bands(u, neighbours)
        return PeriodicFactors(lower, 1 + diagonal, upper, self.grids.counts)

    def linear_step(self, u: Real, *, implicit: bool) -> Callable[[Real], Real]:
        """The step for a linear flux, whose slopes are the same for all states like u."""
        if implicit:
            return self.factor(u, u).compacted().solve
        lower, diagonal, upper = self.bands(u, u)
        return periodic_product(-lower, 1 - diagonal, -upper, self.grids.counts)

    def newton(self, known: Real, intervals: Intervals) -> Real:
        v, tolerance = known, NEWTON_TOLERANCE * max(abs(known).max(), 1)
        for _ in range(NEWTON_LIMIT):
            neighbours = self.grids.to_the_right(v)
            defect = v + self.outflow(v, neighbours) - known
            update = self.factor(v, neighbours).solve(defect)
            v = v - update
            if abs(update).max() < tolerance:
                return v
        worst = abs(update).max(axis=1).argmax()
        raise StepError(
            f"Newton's method did not converge in {NEWTON_LIMIT} iterations, in the step of size "
            f"{intervals.dt:.3g} to t = {intervals.end[worst]:.3g}"
        )


@dataclass(frozen=True)
class Euler:
    """u − dt D(u) or, if implicit, the v with v + dt D(v) = u, by Newton's method if nonlinear.

    `carry` maps a state to the grid that its step ends on, and `flux` gives the flux for some rows
    of those grids, at some times. Every cycle asks for the same blocks, so linear steps are kept
    if they are to be `reused`.
    """

    problem: Problem
    time: TimeGrid
    implicit: bool
    carry: Sequence[Remap]
    flux: Callable[[slice, Real], Flux]
    reused: bool = True
    _linear_steps: dict[range | int, Callable[[Real], Real]] = field(
        default_factory=dict, init=False
    )
    _ahead: dict[int, Flux] = field(default_factory=dict, init=False)

    @cached_property
    def _steady(self) -> bool:
        """Whether all steps are the same map."""
        steady = all(remap.source.steady and remap.target.steady for remap in self.carry)
        return steady and self.problem.steady_speed

    def step(self, states: Real, intervals: Intervals) -> Real:
        size = block_rows(states.shape[1])
        try:
            if len(states) <= size:
                return self._step_block(states, intervals)
            advanced = np.empty_like(states)
            for part in self._parts(intervals.steps, size):
                block = intervals._replace(steps=intervals.steps[part])
                advanced[part] = self._step_block(states[part], block)
            return advanced
        except np.linalg.LinAlgError:
            raise StepError(f"a step of size {intervals.dt:.3g} had a singular matrix") from None

    def _parts(self, steps: range, size: int) -> Iterator[slice]:
        """Cut any batch as the sweeps of relaxation are cut, so that no step is kept twice."""
        lanes = self.time.k if steps.step == 1 else 1
        for lane in range(min(lanes, len(steps))):
            behind = steps[lane] // (lanes * steps.step) % size
            for start in range(lane - behind * lanes, len(steps), size * lanes):
                yield slice(max(start, lane), start + size * lanes, lanes)

    def _step_block(self, u: Real, intervals: Intervals) -> Real:
        steps, first = intervals.steps, self.time.first
        rows = slice(steps.start - first, steps.stop - first, steps.step)
        for remap in self.carry:
            u = remap(u, rows)
        if self.problem.speed is None:
            block = self._block(rows)
            if self.implicit:
                return block.newton(u, intervals)
            return u - block.outflow(u, block.grids.to_the_right(u))
        key = len(steps) if self._steady else steps
        if key not in self._linear_steps:
            if not self.reused:
                self._linear_steps.clear()
            block = self._block(rows)
            self._linear_steps[key] = block.linear_step(u, implicit=self.implicit)
        return self._linear_steps[key](u)

    def _block(self, rows: slice) -> _Block:
        ends = self.carry[-1].target
        grids, size = ends[rows], block_rows(ends.width)
        if len(grids) > 1 or self._steady:
            flux = self._flux(rows)
        else:  # a step in a sequence, for which the flux is formed a block ahead
            block, row = divmod(rows.start, size)
            if block not in self._ahead:
                self._ahead.clear()
                self._ahead[block] = self._flux(slice(block * size, (block + 1) * size))
            flux = self._ahead[block][row : row + 1]
        return _Block(grids, flux, self.time.dt / self.problem.h)

    def _flux(self, rows: slice) -> Flux:
        steps = np.arange(*rows.indices(len(self.carry[-1].target))) + self.time.first
        return self.flux(rows, self.time.dt * (steps + float(self.implicit)))


def rediscretised(problem: Problem, grids: Grids, time: TimeGrid, *, implicit: bool) -> Euler:
    """The scheme of the finest level, on these grids and with this step."""
    ends = grids[1:]
    carry = [Remap.between(grids[:-1], ends)]

    def flux(rows: slice, times: Real) -> Flux:
        return BurgersFlux() if problem.speed is None else problem.flux(ends[rows].faces, times)

    return Euler(problem, time, implicit, carry, flux)


def galerkin(problem: Problem, restrict: Remap, time: TimeGrid) -> Euler:
    """R [P v + dt D'(P v)] = R S P u, where S carries a state between successive parent grids."""
    parents, last = restrict.source, restrict[1:]
    carry = [restrict.reversed()[:-1], Remap.between(parents[:-1], parents[1:]), last]

    def flux(rows: slice, times: Real) -> Flux:
        ends, above = last.target[rows], last.source[rows]
        faces, parent_faces = ends.faces, above.faces
        # Offsets keep the rows apart, so that one search finds the parent cell of every face.
        offsets, present = 2 * ends.nx * np.arange(len(ends))[:, None], ends.present
        cut = np.searchsorted((parent_faces + offsets).ravel(), faces * present + offsets)
        right_faces, widths = parent_faces.take(cut), above.widths.take(cut).astype(float)
        share = np.where(present, 1 - (right_faces - faces) / widths, 1)
        return GalerkinFlux(
            before=problem.flux((right_faces - widths) % ends.nx, times),
            after=problem.flux(right_faces, times),
            share=share,
            smoothing=widths * share * (1 - share) * problem.h / time.dt,
        )

    return Euler(problem, time, True, carry, flux)
