"""‖Eʲ‖ for modes with 2 × 2 steps, where it may lie far below ‖E‖ʲ even on an endless grid."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import (
    Cycle,
    Cycles,
    c_points,
    envelope_and_noise,
)
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import normalised
from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.oscillator import IDENTITY
from mgrit_bounds.theory.propagators.weighted import unit, with_theta
from mgrit_bounds.theory.search.circle import circle_maxima
from mgrit_bounds.theory.search.screening import representatives

_WORK = 2e5
"""C-points times iterations, for one mode."""
_SAMPLE, _RIVALS = 48, 64


class BlockPowers(ModePowers):
    """`z` holds the modes hc + ihω. `leader` is the worst of them in one iteration."""

    _hierarchy: Blocks

    def __init__(
        self, blocks: Blocks, z: Array, setup: Setup, leader: int = 0, *, listed: bool = False
    ) -> None:
        super().__init__(blocks, z, setup, listed=listed)
        self._symbol, self._leader = setup.method.levels == 2 and setup.nt is None, leader
        self._applied = 0 if setup.nt is None else int(_WORK // (c_points(setup) + 100))

    @property
    def reach(self) -> float:
        return math.inf if self._symbol else max(self._applied, 16 // self._setup.states, 1)

    @np.errstate(all="ignore")
    def _sample_runs(self, limit: float, most: float, heat: int) -> tuple[int, Real]:
        """A run that never gets there often shows in two modes, which are far cheaper alone.

        They are the leader, and the one whose eigenvalues promise the slowest rate on two levels.
        """
        top, sweeps = self._hierarchy.levels[0], self._setup.method.sweeps
        steps = top.ideal, top.coarse, top.difference
        ideal, coarse, difference = (np.abs(step.diagonal(0, 1, 2)) for step in steps)
        rates = ideal**sweeps * difference / np.maximum(1 - coarse, 1 / c_points(self._setup))
        suspects = np.unique([self._leader, rates.max(axis=1).argmax()])
        power, logs = self._first_runs(limit, most, suspects)
        return (power, logs) if power > most else super()._sample_runs(limit, most, heat)

    def _cycles(self, modes: Array, power: int) -> Cycles:
        return BlockCycles(self._hierarchy[modes], replace(self._setup, power=power))

    @cached_property
    def _sample(self) -> Array:
        size = self._z.size
        even = np.linspace(0, size - 1, min(size, _SAMPLE)).astype(int)
        return np.unique([*even, *representatives(self._z, _SAMPLE // 2), self._leader])

    def _closed(self, power: int, *, every: bool = False) -> Real:
        """No mode's root ‖eʲ‖^(1/j) exceeds its ‖e‖, so most need no second look."""
        caps, roots = self._symbol_maxima, np.zeros(self._z.size)
        order = np.argsort(-caps)
        for start in range(0, order.size, _RIVALS):
            part = order[start : start + _RIVALS]
            if caps[part[0]] <= roots.max() and not every:
                break
            roots[part] = _symbol_roots(self._hierarchy[part], replace(self._setup, power=power))
        with np.errstate(divide="ignore"):
            return power * np.log(roots)

    @cached_property
    def _symbol_maxima(self) -> Real:
        return _symbol_roots(self._hierarchy, self._setup)


@np.errstate(all="ignore")
def _symbol_roots(blocks: Blocks, setup: Setup) -> Real:
    """The largest ‖e(w)ʲ‖^(1/j) on the unit circle, for two levels."""
    (level,), method = blocks.levels, setup.method
    stages, c, g = (
        [with_theta(level, t) for t in method.thetas],
        method.c_weight,
        method.correction_weight,
    )

    def roots(rows: Array, angle: Real, turn: Array) -> Real:
        w = (turn[rows, np.newaxis] * np.exp(-1j * angle))[..., np.newaxis, np.newaxis]
        sweep = (1 - c) * IDENTITY + c * w * level.ideal[rows, np.newaxis]
        sweeps, symbol = np.linalg.matrix_power(sweep, method.sweeps), IDENTITY
        for stage in stages:
            # I − wθΨ is triangular, and no nearer to being singular than the margins say.
            system = IDENTITY - w * stage.coarse[rows, np.newaxis]
            gaps = system.diagonal(0, 2, 3)
            gaps = unit(gaps) * np.maximum(np.abs(gaps), stage.margin[rows, np.newaxis])
            inverse = IDENTITY / gaps[..., np.newaxis]
            inverse[..., 0, 1] = -system[..., 0, 1] / gaps.prod(axis=-1)
            defect = w * stage.difference[rows, np.newaxis]
            defect = inverse @ defect if setup.acts_on == "error" else defect @ inverse
            left = (1 - g) * IDENTITY - g * np.nan_to_num(defect)
            symbol = (
                sweeps @ left if setup.acts_on == "relaxed-residual" else left @ sweeps
            ) @ symbol
        # Divided by its spectral radius, a power stays in range.
        mean = symbol.trace(0, 2, 3) / 2
        offset = np.sqrt(mean**2 - _determinants(symbol))
        radius = np.maximum(np.abs(mean + offset), np.abs(mean - offset)) + 1e-300
        power = np.linalg.matrix_power(symbol / radius[..., np.newaxis, np.newaxis], setup.power)
        power = blocks.outputs[rows, :1] @ power
        square, area = (np.abs(power) ** 2).sum(axis=(2, 3)), 2 * np.abs(_determinants(power))
        norm = (np.sqrt(square + area) + np.sqrt(np.abs(square - area))) / 2
        return np.asarray(np.nan_to_num(radius * norm ** (1 / setup.power)))

    margin = np.min([np.where(s.difference.any(axis=(1, 2)), s.margin[:, 1], 1) for s in stages], 0)
    turns = unit(level.coarse[:, 1, 1]).conj()
    peaks = [
        circle_maxima(
            partial(roots, turn=side * turns), np.clip(margin, 1e-16, 1), setup.states, 1e-6
        )
        for side in {math.copysign(1, theta) for theta in method.thetas}
    ]
    return np.where(margin > 0, np.max(peaks, axis=0), np.inf)


def _determinants(batch: Array) -> Array:
    return np.asarray(batch[..., 0, 0] * batch[..., 1, 1] - batch[..., 0, 1] * batch[..., 1, 0])


class BlockCycles(Cycles):
    """A vector holds the two components of each C-point in turn."""

    _hierarchy: Blocks

    def start(self) -> Array:
        points, pole = c_points(self._setup), self._hierarchy.levels[-1].coarse[:, 1, 1]
        turn = np.nan_to_num(np.angle(pole)) / math.prod(self._setup.factors[1:])
        turns = np.repeat(np.exp(1j * turn)[:, np.newaxis], points, axis=1)
        turns[:, 0] = 1
        envelope, noise = envelope_and_noise(2 * points)
        return normalised(np.repeat(np.cumprod(turns, axis=1), 2, axis=1) * envelope + noise)[0]

    def measured(self, x: Array, size: Real, *, back: bool = False) -> tuple[Array, Real]:
        if not self._setup.all_points:
            return x, size
        outputs, pairs = self._hierarchy.outputs, x.reshape(len(x), -1, 2)
        outputs = outputs.conj() if back else outputs.swapaxes(2, 3)
        parts = pairs[:, :-1] @ outputs[:, 0], pairs[:, -1:] @ outputs[:, 1]
        x, spread = normalised(np.concatenate(parts, axis=1).reshape(x.shape))
        return x, np.where(np.isfinite(size), size + spread, size)

    def _cycle(self, levels: list[Modes], *, back: bool) -> Cycle:
        return super()._cycle([_mirrored(each) for each in levels] if back else levels, back=back)


@np.errstate(all="ignore")
def run_gains(blocks: Blocks, setup: Setup) -> Real:
    """The logarithm of a floor under each mode's norm, from one step of the power method."""
    gains = []
    for cycles in BlockCycles(blocks, setup).batches():
        image, up = cycles.forward(cycles.start())
        gains.append(np.fmax(up, cycles.adjoint(image)[1]))
    return np.concatenate(gains)


def _mirrored(level: Modes) -> Modes:
    """The transposed steps, for a vector that is reversed within each point too."""
    steps = (level.ideal, level.coarse, level.difference)
    ideal, coarse, difference = (step[:, ::-1, ::-1].swapaxes(1, 2).copy() for step in steps)
    return Modes(ideal, coarse, difference, level.margin)
