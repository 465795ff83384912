"""An estimate of a large operator's max dt, from reductions that are scaled to its bound.

Reductions misjudge waves, so for an operator with waves the full symbol has the last word.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.modal_steps import ModalSteps
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.eigenvalues import BARELY_DAMPED
from mgrit_bounds.theory.propagators.sparse.symbol import CHEAP_SIZE, SparseSymbol
from mgrit_bounds.theory.spectra.large_grid import MAX_POINTS, ReducedGrids, shortened
from mgrit_bounds.theory.spectra.large_modes import LargeModes
from mgrit_bounds.theory.spectra.reduced import reduced_bound, two_levels

_LADDER = np.array([-2, -1.2, *np.arange(-0.5, 3.1, 0.5)])
"""The steps that are tried, in decades from dt."""
_GRID_TOLERANCE = 2e-2
_RETREATS = 4
_PRECISION = 2e-3
_NEAR_ONE, _FAR_BELOW_ONE = 0.5, 0.25
"""A hump above the first may hide a crossing. Below the second, a rough scan is enough."""
_FAITHFUL = 1.04
"""A reduction that falls short by less at dt is not checked again at another step."""
_NEARLY_WHOLE = 0.4
"""A reduction to this share of the unknowns serves shorter steps too."""
_WAVE = 0.3
"""Re λ / |λ| below which a mode counts as a wave, if the full symbol is cheap."""
_CONFIRMED, _NEAR_CHECKED = 1.1, 1.06
"""A reduction within the first factor of the full symbol serves steps within the second."""
_NOISE = 1 - 1e-4
"""This factor takes a bound below 1 if it is 1 to round-off."""
_FULL_PRECISION = 2e-2
_MOST_FULL_STEPS = 12


def estimated_max_dt(modes: LargeModes, predictor: Predictor, known: float) -> float:
    """The step at which the bound first reaches 1, given that it is `known` at dt."""
    cheap = modes.operator.size <= CHEAP_SIZE
    two_level = predictor.setup.method.levels == 2
    values = modes.eigenvalues(predictor)
    waves = values[values.real < (_WAVE if cheap else BARELY_DAMPED) * np.abs(values)]
    first = _Anchor(modes.symbol(predictor), predictor, waves)
    # The bound of short steps may be just below 1, and no scale or margin must lift it above.
    if near_one := two_level and 1 not in predictor.setup.method.thetas:
        if -math.inf < modes.pencil.leftmost < 0:
            return 0.0
        known = _NOISE * modes.symbol(predictor).peak.attained if known < math.inf else known
        first.scale = _NOISE
    else:
        first.scale_to(known, first.bound(first.dt))
    checked = two_level and (near_one or first.spurious or waves.size > 0)
    anchors, norms = [first], {modes.dt: known}

    def full_bound(dt: float, symbol: SparseSymbol | None = None) -> float:
        if dt not in norms:
            norms[dt] = math.inf
            if modes.is_stable(predictor, dt):
                peak = (symbol or modes.symbol_at(predictor, dt)).peak
                norms[dt] = _NOISE * peak.attained if near_one else peak.norm
        return norms[dt]

    def anchor_at(dt: float) -> _Anchor:
        symbol = modes.symbol_at(predictor, dt)
        if not two_level:
            anchor = _Anchor(symbol, predictor, waves, first.scale)
            if not _is_run_whole(predictor.setup):
                anchor.scale_to_row(stable=modes.is_stable(predictor, dt))
            return anchor
        unfaithful = cheap and first.scale > _FAITHFUL
        if wanted := (checked or unfaithful) and not near_one:
            symbol.steps.form()
        anchor = _Anchor(symbol, predictor, waves, first.scale)
        if wanted and 0 < (own := anchor.two_level(dt)) < math.inf:
            rough = not checked and modes.is_stable(predictor, dt)
            anchor.scale_to(symbol.rough_norm() if rough else full_bound(dt, symbol), own)
        return anchor

    near = _NEAR_CHECKED if checked else 1.1 if cheap else 1.5
    nearly_whole = (
        _NEARLY_WHOLE * modes.operator.size <= modes.symbol(predictor).reduction.values.size
    )
    if nearly_whole and known >= 1 and two_level and not checked and first.scale <= _FAITHFUL:
        near = math.inf  # there is a crossing below dt, and another reduction would find the same
    with progress("largest step"):
        step, suspect = _search(anchors, anchor_at, near)
        # The full symbol decides, unless a reduction that agrees with it gives the same answer.
        # Between anchors that disagree, the estimate can jump across 1 far from any crossing.
        if checked and suspect is not None:
            least = 1 - _FULL_PRECISION if step < math.inf else 0.0
            nearby = (each for each in anchors if each.confirmed and each.is_near(suspect, near))
            confirmed = any(least <= each.bound(suspect) < 1 for each in nearby)
            if not confirmed and (step < math.inf or full_bound(suspect) >= 1):
                start = suspect if known < 1 else min(suspect, modes.dt)
                step = _corrected(full_bound, start, modes.dt * 10 ** _LADDER[-1])
    if known < 1:
        return step
    # A mode that grows of itself does so at every step.
    growing = modes.growing(predictor, predictor.pair.coarse, predictor.pair.k)
    return 0.0 if growing and growing.value.real < 0 else min(step, modes.dt)


class _Anchor:
    """An estimate of the bound for any step, which its `scale` makes right at the step `dt`."""

    def __init__(
        self, symbol: SparseSymbol, predictor: Predictor, waves: Array, scale: float = 1.0
    ) -> None:
        self.dt, self.scale, self._waves = symbol.steps.dt, scale, waves
        self._symbol, self._reduction, self._predictor = symbol, symbol.reduction, predictor
        self._norms: dict[float, tuple[float, bool]] = {}
        self._grid_norms: dict[float, float] = {}
        self._shorter = replace(shortened(predictor.setup), all_points=False)
        self._grids = ReducedGrids(symbol, self._shorter.factors, [], stable=False)
        self.confirmed = self.spurious = False

    def scale_to(self, norm: float, estimate: float) -> None:
        """Make an estimate equal the full operator's norm, unless either is 0 or infinite."""
        finite = 0 < estimate < math.inf and 0 < norm < math.inf
        shortfall = norm / estimate if finite else 1.0
        # Only a spurious peak lifts a reduction far above the two-level symbol.
        self.spurious = self._predictor.setup.method.levels == 2 and shortfall < 1 / _FAITHFUL
        self.confirmed = finite and not self.spurious and shortfall < _CONFIRMED
        self.scale = 1.0 if self.spurious else shortfall

    def scale_to_row(self, *, stable: bool) -> None:
        """Make the estimate for a deep cycle equal the φ that a row would have at this step."""
        self._grids = ReducedGrids(self._symbol, self._shorter.factors, [], stable=stable)
        self.scale_to(self._grids.norm(self._predictor), self._on_grid(self.dt))

    def is_near(self, step: float, factor: float) -> bool:
        """Whether a step is within a factor of this one's."""
        return 1 / factor < step / self.dt < factor

    def bound(self, dt: float, negligible: float = 0.0) -> float:
        """The estimate. On two levels it is only rough if it is `negligible`."""
        if self._predictor.setup.method.levels == 2:
            return self.scale * self.two_level(dt, negligible / self.scale)
        return self.scale * self._on_grid(dt)

    def two_level(self, dt: float, negligible: float = 0.0) -> float:
        """The maximum of the reduced symbol, or the factor of a wave that it lacks. Not scaled."""
        norm, rough = self._norms.get(dt, (math.inf, True))
        if rough and not norm < negligible:
            norm = reduced_bound(self._reduction, dt, self._predictor, negligible)
            if self._waves.size:
                two_level = Predictor(self._predictor.pair, two_levels(self._predictor.setup))
                norm = max(norm, float(two_level.values(dt * self._waves).max()))
            self._norms[dt] = norm, norm < negligible
        return norm

    def _on_grid(self, dt: float) -> float:
        """The norm of a deep cycle on a reduction, and on a grid that may be shorter."""
        if dt not in self._grid_norms:
            steps = ModalSteps(self._grids.reduction.eigenbasis, dt, self._predictor.pair)
            self._grid_norms[dt] = FiniteGrid.of(steps, self._shorter, _GRID_TOLERANCE).norm
        return self._grid_norms[dt]


def is_too_deep(setup: Setup) -> bool:
    """Whether only a long grid shows what the coarsest level does, so that a search is too slow."""
    return (shortened(setup).nt or 0) // setup.method.k > MAX_POINTS


def _is_run_whole(setup: Setup) -> bool:
    """Whether a deep cycle's own norm, and not a cheaper one, is taken at every step."""
    return shortened(setup) == setup and not setup.all_points


def _search(
    anchors: list[_Anchor], anchor_at: Callable[[float], _Anchor], near: float
) -> tuple[float, float | None]:
    """The first step that reaches 1 (0 or ∞ if none is near), and the least sure step.

    An estimate holds best near its anchor. So `anchors` are added at the answer, or at the top
    of a hump that stays below 1, until one lies within the factor `near` of it.
    """
    while True:
        step, suspect = _crossing(anchors)
        if len(anchors) > 2 or suspect is None:
            return step, suspect
        if any(each.is_near(suspect, near) for each in anchors):
            return step, suspect
        anchors.append(anchor_at(suspect))


def _crossing(anchors: list[_Anchor]) -> tuple[float, float | None]:
    """The first step that reaches 1, and the step at which that answer is least sure."""

    def nearest(step: float) -> _Anchor:
        return min(anchors, key=lambda each: abs(math.log(each.dt / step)))

    def bound(step: float) -> float:
        return nearest(step).bound(step)

    def rough(step: float) -> float:
        return nearest(step).bound(step, _FAR_BELOW_ONE)

    dt = anchors[0].dt
    ladder = dt * 10**_LADDER
    steps = np.union1d(ladder, [each.dt for each in anchors]).tolist()
    for _ in range(_RETREATS):
        if rough(steps[0]) < 1:
            break
        steps.insert(0, steps[0] / 100)
    else:
        return 0.0, None
    heights: list[float] = []
    for before, step in zip([steps[0], *steps], steps, strict=False):
        heights.append(rough(step))
        if not heights[-1] < 1:
            root = _root(bound, before, step)
            return root, root
    # A hump may pass 1 between two steps, so its top is taken from a parabola.
    top = int(np.argmax(heights))
    if heights[top] < _NEAR_ONE:
        return math.inf, None
    if not 0 < top < len(steps) - 1:
        return math.inf, steps[top]
    three = steps[top - 1 : top + 2]
    a, b, _ = np.polyfit(np.log(three), [bound(step) for step in three], 2)
    return math.inf, math.exp(-b / (2 * a)) if a < 0 else steps[top]


def _corrected(bound: Callable[[float], float], step: float, last: float) -> float:
    """From an estimate to a step at which the bound is just below 1; ∞ if it stays so to `last`."""
    below = bound(step) < 1
    for turn in range(_MOST_FULL_STEPS):
        if below and bound(step) > 1 - _FULL_PRECISION:
            break
        if below and step > last:
            return math.inf
        # The first move suits a bound that is proportional to the step. Later ones are bolder.
        aim = 1 - _FULL_PRECISION / 2
        move = float(np.clip(aim / (bound(step) or aim), 0.1, 3)) ** (2**turn)
        before, step = step, step * min(max(move, 1e-4), 3)
        if (bound(step) < 1) != below:
            return _root(bound, min(before, step), max(before, step), _FULL_PRECISION)
    return step if below else 0.0


def _root(
    bound: Callable[[float], float], low: float, high: float, precision: float = _PRECISION
) -> float:
    """A step just below the crossing, by false position on log–log axes and by bisection.

    Importing scipy.optimize would take longer than all of this.
    """
    for turn in range(40):
        below, above = bound(low), bound(high)
        if below > 1 - precision or high < (1 + _PRECISION) * low:
            break
        smooth = below > 0 and above < math.inf and turn % 4 < 3
        share = math.log((1 - precision / 2) / below) / math.log(above / below) if smooth else 0.5
        step = low * (high / low) ** share
        low, high = (step, high) if bound(step) < 1 else (low, step)
    return low
