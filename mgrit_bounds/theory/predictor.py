"""The convergence factor of one set-up for each mode, by the cheapest formula that applies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.pickling import PickledWithoutCaches
from mgrit_bounds.theory.propagators.far_field import far_value
from mgrit_bounds.theory.propagators.finite_grid import Estimate, all_points_norm, finite_norm
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel import norms as multilevel_norms
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.search import cycle_grids, cycle_objective
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.two_level import phi
from mgrit_bounds.theory.propagators.weighted import is_moebius, weighted_phi
from mgrit_bounds.theory.search.objective import Grid, Objective

if TYPE_CHECKING:  # a plain bound need not load the powers
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers


def has_formula(setup: Setup) -> bool:
    """Whether a mode's factor has a formula. Otherwise it is found by bisection on its norm."""
    two_level = setup.method.levels == 2 and setup.power == 1
    on_c_points = is_moebius(setup.method) and not setup.all_points
    return two_level and (setup.nt is None or not setup.method.weighted or on_c_points)


def mode_factors(hierarchy: Hierarchy, setup: Setup, estimate: Estimate = "exact") -> Real:
    """The norm of the error propagator for each mode, on `setup.nt` steps or on any number."""
    if setup.power > 1:
        from mgrit_bounds.theory.propagators.multilevel.powers.worst import power_norms

        return power_norms(hierarchy, setup)
    if not has_formula(setup):
        return multilevel_norms.norms(hierarchy, setup)
    modes, method = hierarchy.levels[0], setup.method
    steps = None if setup.nt is None else setup.nt // method.k
    if method.weighted:
        norm = weighted_phi(modes, method, steps)
    elif steps is None:
        norm = phi(modes, method.sweeps)
    elif setup.all_points and estimate == "exact":
        return all_points_norm(modes, method.sweeps, steps, hierarchy.tail)
    else:
        norm = finite_norm(modes, method.sweeps, steps, estimate)
    if not setup.all_points:
        return norm
    with np.errstate(all="ignore"):
        return np.where(norm == 0, 0.0, norm * modes.spread)


@dataclass(frozen=True)
class Predictor(PickledWithoutCaches):
    """A pair of schemes in a cycle. `pair.k` is the first of `setup.factors`."""

    pair: Pair
    setup: Setup
    estimate: Estimate = "exact"

    def values(self, z: Array) -> Real:
        """The factor at each z = hλ."""
        hierarchy = Hierarchy.of(self.pair, self.setup, z)
        return mode_factors(hierarchy, self.setup, self.estimate).reshape(np.shape(z))

    def powers(
        self, z: Array, hierarchy: Hierarchy | None = None, *, listed: bool = False
    ) -> "ModePowers":
        """The norms of several iterations on a sample of modes, or on all that are `listed`."""
        from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

        hierarchy = hierarchy or Hierarchy.of(self.pair, self.setup, z)
        return ModePowers(hierarchy, np.ravel(z), self.setup, listed=listed)

    def sketch(self, z: Array, most: float = math.inf) -> Real:
        """As `values`, to the three digits that a plot needs, and cut off at `most`."""
        if has_formula(self.setup) or self.setup.power > 1:
            return np.minimum(self.values(z), most)
        hierarchy, values = Hierarchy.of(self.pair, self.setup, z), np.full(z.size, float(most))
        below = np.ones(values.size, bool)
        if most < math.inf:
            below = ~multilevel_norms.exceeds(hierarchy, self.setup, most)
        values[below] = multilevel_norms.norms(hierarchy[below], self.setup, 1e-3)
        return values.reshape(np.shape(z))

    def reaches(self, z: Array, limit: float = 1.0) -> Array:
        """Whether the factor at each z is `limit` or more."""
        if has_formula(self.setup) or self.setup.power > 1:
            return self.values(z) >= limit
        hierarchy = Hierarchy.of(self.pair, self.setup, z)
        return multilevel_norms.exceeds(hierarchy, self.setup, limit).reshape(np.shape(z))

    @cached_property
    def grids(self) -> tuple[Grid, ...]:
        """Every step, finest first."""
        return cycle_grids(self.pair, self.setup)

    @cached_property
    def objective(self) -> Objective:
        """The factor, ready for a search over a continuous spectrum."""
        pair, setup = self.pair, self.setup
        if setup.power > 1:
            from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY

            return Objective(self._highest_powers, self.grids, None, 4 * ACCURACY, 8, setup.nt or 1)
        if not has_formula(setup):
            return cycle_objective(pair, setup)
        far = partial(far_value, pair, setup.method, setup.all_points)
        return Objective(
            self.values,
            self.grids,
            ceiling=None if pair.coincide else self._ceiling,
            tolerance=1e-10 if setup.method.weighted else 1e-12,
            reach=setup.nt or 1,
            far_value=far if setup.nt is None else None,
        )

    def _highest_powers(self, z: Array) -> Real:
        return self.powers(z).highest(self.setup.power).reshape(np.shape(z))

    def _ceiling(self, z: Array) -> Real:
        """Without weights F does most harm opposite Ψ. With them, a few phases are tried."""
        hierarchy = Hierarchy.of(self.pair, self.setup, z)
        turns = (1.0, 1j, -1.0) if self.setup.method.weighted else (-1.0,)
        turned = (replace(hierarchy, levels=(_turned(hierarchy.levels[0], t),)) for t in turns)
        tops = [mode_factors(each, self.setup, self.estimate) for each in turned]
        return np.asarray(np.max(tops, axis=0))


def _turned(modes: Modes, turn: complex) -> Modes:
    with np.errstate(all="ignore"):
        ideal, coarse = turn * np.abs(modes.ideal), np.abs(modes.coarse)
        return replace(modes, ideal=ideal, coarse=coarse, difference=coarse - ideal)
