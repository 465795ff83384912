"""Second-order systems whose modes are uncoupled, so that each has 2 × 2 steps of its own."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.operators.second_order import Damping, Rayleigh, SecondOrder
from mgrit_bounds.operators.spectrum import Interval
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.oscillator import poles, steps
from mgrit_bounds.theory.propagators.small_matrices.powers import BlockPowers
from mgrit_bounds.theory.propagators.small_matrices.track import ABOVE_ONE, Track
from mgrit_bounds.theory.spectra.base import Details, Finding, Profile, Spectrum
from mgrit_bounds.theory.spectra.interval import rayleigh_quotient
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.second_order.sample import OscillatorSample
from mgrit_bounds.theory.spectra.stepped import Stepped

NEAR_ZERO, FAR = 1e-10, 1e7
"""The hω that stand for an open end at 0 and at ∞."""
_GROWTH = 1e-13
_SAMPLED, _DRAWN, _POWERED = 120, 160, 1000


@dataclass(frozen=True, eq=False)
class Structure(Stepped):
    """A second-order operator with a time step."""

    operator: SecondOrder
    commutes = False

    @property
    def notes(self) -> list[Note]:
        operator, squares = self.operator, self.operator.squares
        notes = [
            remark(
                "operator",
                f"The system is M u'' + C u' + K u = f from {operator.name}, with "
                f"{counted(operator.structure.size, 'unknown')}, {operator.damping} and "
                f"h = {self.dt:.6g}. The bound holds in the energy norm, √(uᵀKu + vᵀMv).",
            ),
            *operator.notes,
        ]
        if isinstance(squares, Interval):
            return [*notes, *squares.notes]
        text = (
            f"The system has {counted(int((squares == 0).sum()), 'rigid motion')}, with ω = 0. "
            "The energy norm sees the velocity of such a motion, but not its displacement."
        )
        return [*notes, remark("rigid-motions", text)] if squares[0] == 0 else notes


class OnTrack(Spectrum):
    """The bound is the largest norm of the modes on a `track`."""

    commutes, by_frequency = False, True

    @property
    @abstractmethod
    def track(self) -> Track:
        """The modes."""

    def sup(self, predictor: Predictor) -> float:
        return self._worst(predictor)[1]

    def sample(self, nt: int) -> Sample:
        track = self.track
        modes = track.at(track.spaced(_SAMPLED) if track.smooth else np.arange(track.count))
        moving = modes[(np.abs(modes) > min(0.01 / nt, abs(modes[-1]) / 10)) | (modes == 0)]
        return OscillatorSample(moving, commutes=False).thinned(_SAMPLED)

    def mode_powers(self, predictor: Predictor) -> BlockPowers:
        track, setup = self.track, replace(predictor.setup, power=1)
        few = track.count <= _POWERED or not track.smooth
        norm = OscillatorNorm(predictor.pair, setup)
        # Unless the worst mode is known from the bound, a rough one will do.
        worst = self._searched[norm][0] if norm in self._searched else track.leader(norm)
        indices = np.union1d(np.arange(track.count) if few else track.spaced(_SAMPLED), worst)
        modes, leader = track.at(indices), int(indices.searchsorted(worst))
        return BlockPowers(
            Blocks.of(predictor.pair, setup, modes), modes, setup, leader, listed=few
        )

    def profile(self, predictor: Predictor) -> Profile:
        track, norm = self.track, _norm(predictor)
        density = 400 if norm.has_formula else 40
        nodes = np.arange(track.count) if track.count <= _DRAWN else track.spaced(density)
        modes = track.at(np.union1d(nodes, self._worst(predictor)[0]))
        return Profile(modes.imag, norm.values(modes, 1e-3), track.count <= _DRAWN)

    def _worst(self, predictor: Predictor) -> tuple[int, float]:
        """The index of the worst mode, and its norm."""
        if (norm := _norm(predictor)) not in self._searched:
            self._searched[norm] = self.track.worst(norm)
        return self._searched[norm]

    @cached_property
    def _searched(self) -> dict[OscillatorNorm, tuple[int, float]]:
        return {}

    def _threshold(self, predictor: Predictor) -> int | None:
        """The index of the first mode whose norm is above 1."""
        index, sup = self._worst(predictor)
        norm = _norm(predictor)
        return self.track.first_reaching(norm, index, ABOVE_ONE) if sup >= ABOVE_ONE else None

    def _onsets(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        """For an interval: the hω beyond which each grid amplifies modes, as keys and notes."""
        found, notes, nodes = [], [], self.track.spaced(_SAMPLED)
        for grid, schemes, k, name in _grids(predictor):
            onset, below, tried = None, -1, nodes
            while (growing := _growing(schemes, k * self.track.at(tried))).any():
                first = int(growing.argmax())
                below, onset = tried[first - 1] if first else below, tried[first]
                if onset - below < 2:
                    break
                tried = np.unique(np.linspace(below + 1, onset, 33).astype(np.intp))
            found.append(None if onset is None else float(self.track.at(onset).imag[0]))
            if onset is not None:
                where = f"beyond hω = {found[-1]:.4g}" if onset else "from the smallest hω on"
                text = f"The {grid} grid ({name}) is unstable {where}."
                notes.append(warning(f"unstable-{grid}", text))
        return Details(fine_unstable_from=found[0], coarse_unstable_from=found[1]), notes


class Modal(OnTrack, Structure):
    """C is diagonal in the modes of (K, M), which are known or lie in an interval."""

    @cached_property
    def track(self) -> Track:
        squares, damping = self.operator.squares, self.operator.damping
        if isinstance(squares, Interval):
            assert isinstance(damping, Rayleigh)
            high = math.sqrt(squares.high)
            low = math.sqrt(squares.low) or NEAR_ZERO * min(high, 1 / self.dt)
            return replace(Track.between(low, high, damping.rates), dt=self.dt)
        rates = damping.rates(squares) if isinstance(damping, Rayleigh) else damping.rates
        modes = np.asarray(rates) + 1j * np.sqrt(squares)
        return replace(Track.of(modes, smooth=isinstance(damping, Rayleigh)), dt=self.dt)

    def assess(self, predictor: Predictor) -> Finding:
        track, (index, sup) = self.track, self._worst(predictor)
        first, frequency = self._threshold(predictor), float(track.at(index).imag[0])
        counts, notes = self.unstable_modes(predictor)
        if sup == math.inf and not notes:
            text = f"The coarse step does not damp ω = {frequency / self.dt:.6g}, so no bound "
            notes.append(remark("undamped", text + "holds for every nt. Give --nt."))
        max_dt = track.largest_step(_norm(predictor), index)
        return Finding(
            sup,
            frequency,
            None if first is None else float(track.at(first).imag[0]),
            self.verdict(predictor, sup),
            self._details((frequency / self.dt) ** 2, max_dt) | counts,
            tuple(notes),
        )

    def measure(self, setup: Setup) -> str | None:
        enclosed = isinstance(self.operator.squares, Interval)
        return "the supremum over an interval around the eigenvalues ω²" if enclosed else None

    def proves_divergence(self, predictor: Predictor) -> bool:
        """In an interval, the norm must be 1 or more wherever the highest mode may lie."""
        if not isinstance(self.operator.squares, Interval):
            return True
        modes = self.track.at(self.track.spaced(_SAMPLED))
        return bool(_norm(predictor).reaches(modes[modes.imag >= self._reached]).all())

    @cached_property
    def _reached(self) -> float:
        """An hω that the highest mode reaches, by a Rayleigh quotient."""
        return self.dt * math.sqrt(rayleigh_quotient(self.operator.structure, False, True))

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        if isinstance(self.operator.squares, Interval):
            details, notes = self._onsets(predictor)
            text = "The worst ω² is a point of that interval, not always an eigenvalue."
            return details, [*notes, explanation("worst-in-enclosure", text)]
        counts, notes, modes = [], [], self.track.at(np.arange(self.track.count))
        for grid, schemes, k, name in _grids(predictor):
            growing = modes.imag[_growing(schemes, k * modes)] / self.dt
            counts.append(growing.size)
            if growing.size:
                ends = " to ".join(dict.fromkeys(f"{each:.6g}" for each in growing[[0, -1]]))
                text = (
                    f"The {grid} grid ({name}) is unstable for {growing.size:,} of "
                    f"{counted(modes.size, 'mode')}: ω = {ends}."
                )
                notes.append(warning(f"unstable-{grid}", text))
        return Details(unstable_fine=counts[0], unstable_coarse=counts[1]), notes

    def slowest_residual(self, predictor: Predictor) -> Array:
        from mgrit_bounds.theory.propagators.nonnormal.dense import NormedSteps
        from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid

        pair, setup, index = predictor.pair, predictor.setup, self._worst(predictor)[0]
        mode, damping = self.track.at(index), self.operator.damping
        with np.errstate(all="ignore"):
            fine = [(steps([(each, 1)], mode).matrix[0], n) for each, n in pair.fine_schemes]
            coarse = [
                steps([(pair.coarse, 1)], k * mode).matrix[0] for k in np.cumprod(setup.factors)
            ]
        strain, velocity = FiniteGrid.of(NormedSteps(fine, coarse), setup, 1e-5).worst_error().T
        frequency = float(mode.imag[0]) / self.dt
        if isinstance(damping, Damping):
            shape = damping.shapes @ (np.arange(self.track.count) == index)
        else:
            shape = self.operator.structure.eigenvector(complex(frequency**2))
        if not frequency:  # both are histories of the velocity
            strain, velocity = 0 * strain, max(strain, velocity, key=lambda v: float(v @ v))
        return np.hstack([np.outer(strain / (frequency or 1), shape), np.outer(velocity, shape)])


def _norm(predictor: Predictor) -> OscillatorNorm:
    if predictor.estimate != "exact":
        raise InputError(
            f"--estimate: {predictor.estimate} is for steps that are numbers, and those of "
            "--second-order are 2 × 2 matrices. Use exact."
        )
    return OscillatorNorm(predictor.pair, predictor.setup)


def _grids(predictor: Predictor) -> list[tuple[str, list[Scheme], int, str]]:
    """The fine and the coarse grid, each with its schemes, its step over h, and its name."""
    pair = predictor.pair
    return [
        ("fine", [scheme for scheme, _ in pair.fine_schemes], 1, pair.fine.name),
        ("coarse", [pair.coarse], pair.k, f"{pair.coarse.name}, k = {pair.k}"),
    ]


def _growing(schemes: list[Scheme], modes: Complex) -> Array:
    """Where a step of one of the schemes amplifies a mode by more than round-off."""
    growing = np.zeros(modes.size, bool)
    for scheme in schemes:
        if not substeps(scheme)[0].a_stable or modes.real.min() < 0:
            growing |= poles(scheme, modes).margin[:, 1] < -_GROWTH
    return growing
