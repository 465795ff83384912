"""A large operator that is not normal, analysed with sparse factorisations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.algebra.fill import excess_entries
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.spectrum import Polygon
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.recent import Recent
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps
from mgrit_bounds.theory.propagators.sparse.symbol import CHEAP_SIZE
from mgrit_bounds.theory.spectra import large_grid
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Outline
from mgrit_bounds.theory.spectra.field_of_values import FieldOfValues
from mgrit_bounds.theory.spectra.large_max_dt import estimated_max_dt, is_too_deep
from mgrit_bounds.theory.spectra.large_modes import LargeModes
from mgrit_bounds.theory.spectra.linear_steps import MAX_GRID_VALUES
from mgrit_bounds.theory.spectra.reduced import Reduced, for_every_k, two_levels
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped

SURELY_CONVERGES = 0.85
"""An estimate below this is trusted to belong to a norm below 1."""
SPARSE_SYMBOL = explanation(
    "sparse-symbol",
    "φ comes from sparse factorisations and Lanczos, to about 1%, with what Lanczos had left to "
    "gain added. It is no proof. Any worst λ or argmax belongs to the worst eigenvalue.",
)
_CHEAP_POWER = 3
_MAX_SPREAD = 1024
_WORTH_ESTIMATING = 0.98
"""An estimate takes the place of a bound only below this share of it."""
_ROUGH = 1.003
"""Lanczos on a short grid is right to within this factor."""


class Figure(NamedTuple):
    """The figure of a row, between what is known of the norm from below and from above."""

    sup: float
    below: float
    above: float
    estimated: bool = False


class _Kept:
    """What has been found for each set-up. Of the grids, which are large, only the last stays."""

    def __init__(self) -> None:
        self.figures: dict[Predictor, Figure] = {}
        self.sups: dict[Predictor, float] = {}
        self.proofs: dict[Predictor, float] = {}
        self.grids: Recent[FiniteGrid] = Recent(1)
        self.reduced_grids: Recent[large_grid.ReducedGrids] = Recent(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class LargeOperator(Stepped):
    """Two levels have the matrix symbol. The field of values, if it is known, adds a proof."""

    field: FieldOfValues | None

    def sup(self, predictor: Predictor) -> float:
        self._kept.sups[predictor] = sup = self.figure(predictor).sup
        return sup

    def assess(self, predictor: Predictor) -> Finding:
        sup, symbol = self.sup(predictor), self.modes.symbol(predictor)
        values = self.modes.eigenvalues(predictor)
        values = values if values.size else symbol.reduction.values
        with np.errstate(all="ignore"):
            factors = np.nan_to_num(predictor.sketch(self.dt * values), posinf=np.inf)
            max_dt = None if is_too_deep(predictor.setup) else self.largest_step(predictor)
        worst = complex(values[factors.argmax()])
        worst = complex(worst.real, abs(worst.imag)) if self.modes.pencil.real else worst
        (keys, said), (counts, unstable) = self.breakdown(predictor), self.unstable_modes(predictor)
        details: Details = {**self._details(worst, max_dt), **counts, **keys}
        details["proved_bound"] = proved = self._proved(predictor) if self.field else None
        if self.field is not None and proved is not None:
            details["field_of_values_sup"] = proved / self.field.polygon.constant
        if self.operator.has_eigenvalues:
            details["eigenvalue_estimate"] = float(factors.max())
        notes = (*said, *unstable, *self._remarks(predictor))
        return Finding(
            sup, abs(self.dt * worst), None, self.verdict(predictor, sup), details, notes
        )

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        keys, notes = super().breakdown(predictor)
        keys["estimated"] = estimated = self.figure(predictor).estimated
        if estimated:
            text = (
                "Where a row says estimated, φ comes from the operator reduced to about 100 "
                "unknowns, raised by what that loses of the two-level symbol. It is no bound, so "
                f"it counts as convergence only below {SURELY_CONVERGES}, or if a bound agrees."
            )
            notes.append(remark("reduced-estimate", text))
        return keys, notes

    def measure(self, setup: Setup) -> str:
        if large_grid.is_short(self.operator.size, setup):
            return "the norm of the space-time propagator"
        if setup.method.levels > 2:
            return "an estimate of the norm of the space-time propagator"
        return "the matrix-symbol bound" + (", or an estimate of the norm" if setup.nt else "")

    def proves_divergence(self, predictor: Predictor) -> bool:
        return self.figure(predictor).below >= 1

    def proves_convergence(self, predictor: Predictor) -> bool:
        figure = self.figure(predictor)
        return figure.sup < SURELY_CONVERGES or figure.above < 1 or self._proved(predictor) < 1

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        pair, notes = predictor.pair, []
        grids = [("fine", scheme, 1) for scheme, _ in pair.fine_schemes]
        grids += [("coarse", pair.coarse, k) for k in large_grid.strides(predictor.setup)]
        for name, scheme, k in grids:
            if (mode := self.modes.growing(predictor, scheme, k)) is not None:
                value, steps = self.as_given(mode.value), f", k = {k}" if name == "coarse" else ""
                written = f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
                text = (
                    f"The {name} grid ({scheme.name}{steps}) is unstable: a step multiplies the "
                    f"mode λ = {written} by {mode.score:.6g}. Others may grow faster."
                )
                notes.append(warning(f"unstable-{name}", text))
        return {}, notes

    def check_slowest(self, setup: Setup) -> None:
        if self.operator.size * ((setup.nt or 0) // setup.method.k) > MAX_GRID_VALUES:
            raise self._slowest_unknown("not normal, and the space-time grid is too large")

    def slowest_residual(self, predictor: Predictor) -> Array:
        """From the full operator, so that the run is a true test of an estimate."""
        return np.asarray(self._full_grid(predictor).worst_error() * self.modes.pencil.units)

    @cached_property
    def stand_in(self) -> Reduced:
        with np.errstate(all="ignore"), progress("reducing the operator"):
            reduction = for_every_k(self.modes.pencil, self.dt)
        return Reduced(
            self.operator,
            self.dt,
            self.rhs,
            reduction=reduction,
            checked=self._kept.sups,
            checked_dt=self.dt,
        )

    def sample(self, nt: int) -> Sample:
        return self.stand_in.sample(nt)

    def outline(self) -> Outline | None:
        if self.operator.has_eigenvalues:
            return Outline(
                self.dt * self.operator.eigenvalues.astype(complex), "dots", "eigenvalues"
            )
        return self.stand_in.outline()

    # The figures

    @cached_property
    def modes(self) -> LargeModes:
        """The factorisations, symbols and eigenvalues that all rows share."""
        leftmost = self.field.polygon.vertices.real.min() if self.field else -math.inf
        return LargeModes(self.operator, self.dt, float(leftmost))

    def figure(self, predictor: Predictor) -> Figure:
        """The best that can be afforded."""
        if predictor not in self._kept.figures:
            self._check_estimate(predictor)
            if predictor.setup.all_points and predictor.pair.k > _MAX_SPREAD:
                raise InputError(
                    f"--points: for an operator this large, all is limited to k ≤ {_MAX_SPREAD}. "
                    "Take a smaller k, or leave it out."
                )
            try:
                with np.errstate(all="ignore"):
                    self._kept.figures[predictor] = self._figure(predictor)
            except MemoryError:
                raise InputError(
                    f"{self.operator.name}: its sparse factors do not fit in memory. Use a coarser "
                    "mesh of the same problem."
                ) from None
        return self._kept.figures[predictor]

    def _figure(self, predictor: Predictor) -> Figure:
        setup, two_level = predictor.setup, predictor.setup.method.levels == 2
        if predictor.estimate != "exact" and self.field is not None:
            return Figure(proved := self._proved(predictor), 0.0, proved)
        if predictor.pair.coincide and two_level and not setup.method.weighted:
            return Figure(0.0, 0.0, 0.0)
        if large_grid.is_short(self.operator.size, setup):
            norm = self._full_grid(predictor).norm
            return Figure(norm * _ROUGH, norm / _ROUGH, norm * _ROUGH)
        unit = _CHEAP_POWER if self.operator.size <= CHEAP_SIZE else 1
        if setup.power not in (1, unit):
            return self._product(predictor, unit)

        # The symbol bounds two levels on every grid, and is the answer without nt.
        stable, bound = self.modes.is_stable(predictor), math.inf
        if two_level and stable:
            reached, bound = self.modes.symbol(predictor, setup.power).peak[:2]
        if self.field is not None and self.operator.normal:
            bound = min(bound, self._proved(predictor))
        if two_level and setup.nt is None:
            return Figure(bound, min(reached, bound) if stable else bound, bound)

        # No norm is below an eigenvalue's factor. The rest is estimated, if that can gain anything.
        values = self.modes.eigenvalues(predictor)
        below = float(predictor.sketch(self.dt * values).max()) * 0.999 if values.size else 0.0
        long = (setup.nt or math.inf) / setup.method.k > large_grid.MAX_POINTS
        sharp = two_level and long and bound < math.inf and not self._narrow(predictor)
        if sharp or below > _WORTH_ESTIMATING * bound:
            return Figure(bound, below, bound)
        estimate = max(self._reduced_grids(predictor, stable).norm(predictor), below)
        if bound < math.inf and not estimate < _WORTH_ESTIMATING * bound:
            return Figure(bound, below, bound)
        return Figure(estimate, below, bound, estimated=True)

    def _product(self, predictor: Predictor, unit: int) -> Figure:
        """‖Eʲ‖ from ‖E‖ and ‖E^unit‖. The factor for all points enters once."""
        setup = predictor.setup
        once = [(1, True)] if setup.all_points else []
        repeats, rest = divmod(setup.power - len(once), unit)
        parts = [
            self.figure(replace(predictor, setup=replace(setup, power=power, all_points=every)))
            for power, every in (*once, *[(unit, False)] * repeats, *[(1, False)] * rest)
        ]
        sup, above = (math.prod(part[j] for part in parts) for j in (0, 2))
        return Figure(sup, 0.0, above, any(part.estimated for part in parts))

    def _narrow(self, predictor: Predictor) -> bool:
        """Whether the worst mode outlasts the grid, which then stays well below the symbol."""
        symbol, points = self.modes.symbol(predictor), (predictor.setup.nt or 0) / predictor.pair.k
        return any(
            symbol.pole(mode.value)[1] * points < 10 and mode.score > symbol.peak.norm / 2
            for mode in symbol.worst_modes
        )

    def largest_step(self, predictor: Predictor, known: float | None = None) -> float:
        """On two levels, the one for every nt. `known` is that bound at dt, if it is at hand."""
        if known is None:
            deep = predictor.setup.method.levels > 2
            known = self.sup(
                predictor if deep else Predictor(predictor.pair, two_levels(predictor.setup))
            )
        return estimated_max_dt(self.modes, predictor, known)

    def _proved(self, predictor: Predictor) -> float:
        if self.field is not None and predictor not in self._kept.proofs:
            self._kept.proofs[predictor] = self.field.sup(predictor)
        return self._kept.proofs.get(predictor, math.inf)

    def _full_grid(self, predictor: Predictor) -> FiniteGrid:
        def made() -> FiniteGrid:
            steps = SparseSteps(self.modes.pencil, self.dt, predictor.pair)
            setup, start = predictor.setup, None
            if large_grid.is_dear(self.operator, setup) and not large_grid.is_short(
                self.operator.size, setup
            ):
                # The reduction's slowest error leaves the full operator a few steps of Lanczos.
                with np.errstate(all="ignore"):
                    grids = self._reduced_grids(predictor, self.modes.is_stable(predictor))
                    start = grids.worst_error(setup)
            return large_grid.full_grid(steps, setup, start)

        return self._kept.grids.get(predictor, made)

    def _reduced_grids(self, predictor: Predictor, stable: bool) -> large_grid.ReducedGrids:
        key = self.modes.symbol(predictor), large_grid.shortened(predictor.setup).factors

        def made() -> large_grid.ReducedGrids:
            vectors = [mode.vector for mode in self.modes.worst(predictor)]
            return large_grid.ReducedGrids(*key, vectors, stable=stable)

        return self._kept.reduced_grids.get(key, made)

    def _remarks(self, predictor: Predictor) -> Iterator[Note]:
        yield SPARSE_SYMBOL
        if self.field is not None:
            yield explanation(
                "field-of-values",
                f"The proved bound is {self.field.polygon.constant:.4g} times the supremum over "
                "the field of values (field_of_values_sup). It is safe but not sharp.",
            )
        checked = self.operator.has_eigenvalues or self.modes.is_proved_stable(
            predictor.pair.coarse
        )
        if not checked and self.modes.is_stable(predictor):
            yield remark(
                "stability-searched",
                "φ holds if the coarse step is stable. That could not be proved, but a search "
                "found no growing mode.",
            )
        yield self.on_largest_step(predictor.setup)

    def on_largest_step(self, setup: Setup) -> Note:
        """What `largest_step` is worth."""
        if is_too_deep(setup):
            text = "Max dt is not searched on so many levels and steps. Try other values of --dt."
            return remark("max-dt", text)
        every = " for every nt" if setup.method.levels == 2 else ""
        return remark(
            "max-dt",
            f"Max dt is an estimate{every}, from the reduced operator. Check a step near it "
            "with --dt.",
        )

    @cached_property
    def _kept(self) -> _Kept:
        return _Kept()


def large_operator(operator: Operator, dt: float, rhs: bool, polygon: Polygon) -> Stepped:
    """The sparse method, or the field of values alone if the factors would be too large."""
    enclosed, pattern = polygon.vertices.size > 0, abs(csr_array(operator.matrix))
    entries = excess_entries(pattern if operator.mass is None else pattern + abs(operator.mass))
    if entries is None:
        field = FieldOfValues(operator, dt, rhs, polygon=polygon) if enclosed else None
        return LargeOperator(operator, dt, rhs, field=field)
    cause = f"its sparse factors would have about {entries:.0e} entries, which is too many"
    remedy = "A coarser mesh of the same problem gets the sharp figure, which is usually close."
    if not enclosed:
        raise InputError(f"{operator.name}: {cause}, and its M allows no other bound. {remedy}")
    text = f"For {operator.name}, φ is only the proved bound: {cause}. {remedy}"
    return FieldOfValues(
        operator, dt, rhs, polygon=polygon, remarks=(warning("too-large-to-factorise", text),)
    )
