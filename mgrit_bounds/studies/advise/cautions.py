"""What could spoil the advice: a doubled step, the parity of k, instability or a loose bound."""

import math
from collections.abc import Iterator

import numpy as np

from mgrit_bounds.integrators.step import step_of
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.integrators import Integrator
from mgrit_bounds.studies.advise.samples import Sample, doubled, over_field_of_values, sample_of
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.studies.advise.setups import LEAST_STEPS
from mgrit_bounds.theory.search.objective import Grid
from mgrit_bounds.theory.search.sector import unstable_from
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.theory.spectra.continuous import Continuous
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.enclosures import Enclosed, FieldOfValues

_ZIGZAG = 1.25
"""How far the bound must stand out from both neighbours in k for parity to matter."""
_GROWTH = 1 + 1e-12
_STRICT_TOLERANCE = 1e-13


def diverges_if_doubled(best: list[Rated], spectrum: Spectrum) -> list[bool | None]:
    """For each set-up, whether its bound is below 1, and reaches 1 with twice the step.

    None where only a pessimistic bound does.
    """
    longer = doubled(spectrum)

    def diverges(rated: Rated) -> bool | None:
        if longer is None or rated.sup >= 1:
            return False
        predictor = rated.candidate.predictor
        verdict = longer.verdict(predictor, longer.sup(predictor))
        return None if verdict == "unknown" else verdict == "diverges"

    return [diverges(rated) for rated in best]


def may_still_gain(candidates: list[Candidate], verdicts: list[str], spectrum: Spectrum) -> bool:
    """Whether a candidate that only a pessimistic bound rules out could beat plain stepping."""
    task = candidates[0].task
    doubtful = [
        each
        for each in candidates
        if "unknown" in verdicts or over_field_of_values(spectrum, each.setup)
    ]
    # Known eigenvalues put a floor under the true factor. An enclosure puts none.
    screen = None
    if doubtful and isinstance(spectrum, Eigenvalues):
        screen = Screen(sample_of(spectrum, task.nt), doubtful)
    return any(
        each.cost(screen.floor(each) if screen else 0) < task.sequential_cost for each in doubtful
    )


def warnings(
    best: list[Rated], cliffs: list[bool | None], usual: list[Candidate], spectrum: Spectrum
) -> Iterator[str]:
    """What could spoil a run that follows the advice, or one of the `usual` set-ups."""
    task = best[0].candidate.task
    sample = sample_of(spectrum, task.nt)
    for each in (task.fine, task.lead_in):
        if each is not None and _is_unstable(each, spectrum, sample):
            finding = (
                "is unstable on part of the field of values, so sequential stepping may blow up"
                if isinstance(spectrum, FieldOfValues)
                else "is unstable on this spectrum, so sequential stepping blows up"
            )
            yield (
                f"Warning: {each.name} {finding} too. Take a smaller step (--dt or --zmax), or "
                "another fine scheme."
            )
    for kind, fate in ((True, "diverge"), (None, "no longer be proved to converge")):
        if rows := [str(place) for place, cliff in enumerate(cliffs, start=1) if cliff is kind]:
            yield (
                f"Warning: with a doubled step, {'rows' if rows[1:] else 'row'} {', '.join(rows)} "
                f"would {fate} (φ ≥ 1). Ask again if the step grows or the mesh is refined."
            )
    suspects = [*(rated.candidate for rated in best), *usual]
    if parity := next(filter(None, (_parity(c, spectrum, sample) for c in suspects)), None):
        yield parity
    if task.tol < _STRICT_TOLERANCE:
        yield f"Warning: round-off may stop a run before it reaches a tolerance of {task.tol:g}."


def _is_unstable(integrator: Integrator, spectrum: Spectrum, sample: Sample) -> bool:
    """Whether a step amplifies a decaying mode. A narrow band of them could escape the sample."""
    regions: list[Ray | Sector] = []
    if isinstance(spectrum, Continuous):
        regions = [spectrum.region]
    elif isinstance(spectrum, Enclosed):
        regions = [ray for ray in spectrum.rays if ray.angle <= 90]
    elif isinstance(spectrum, Eigenvalues):
        sample = Sample(spectrum.cloud.z)
    if regions:
        grid = Grid(step_of(integrator.scheme.rational), 1)
        return any(unstable_from(grid, region) < math.inf for region in regions)
    decaying = sample.z.real >= 0
    return bool((np.abs(sample.factors(integrator.scheme))[decaying] > _GROWTH).any())


def _parity(candidate: Candidate, spectrum: Spectrum, sample: Sample) -> str | None:
    """Where a fine step is negative, Φᵏ changes sign with k, and the bound zigzags."""
    task, coarse, method = candidate.task, candidate.coarse, candidate.setup.method
    fine, k = task.fine.scheme, candidate.setup.method.k
    flips = (sample.factors(fine).real < 0).any()
    if not flips or task.nt // (k + 2) < LEAST_STEPS + method.sweeps:
        return None
    first, middle, last = (
        float(sample.two_level([task.pair(coarse, each)], method.sweeps, task.nt)[0])
        for each in (k, k + 1, k + 2)
    )
    if min(first, last) / _ZIGZAG <= middle <= max(first, last) * _ZIGZAG:
        return None
    setups = (candidate.setup.with_method(factors=(each,), cycle="V") for each in (k, k + 1))
    here, beside = (spectrum.sup(task.predictor(coarse, setup)) for setup in setups)
    if here == beside:
        return None
    better = k if here < beside else k + 1
    return (
        f"Warning: the parity of k matters, because {task.fine.name} flips the sign of some "
        f"modes. With {coarse.name} on the coarse grid and {method.relax}-relaxation, the "
        f"two-level φ is {here:.3g} for k = {k} and {beside:.3g} for k = {k + 1}: "
        f"{'odd' if better % 2 else 'even'} k does better."
    )
