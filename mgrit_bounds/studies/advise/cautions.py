"""Cliffs beside the advice: a doubled step, the parity of k, and an unstable fine scheme."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.integrators import Integrator
from mgrit_bounds.studies.advise.samples import Sample, doubled, field_of_values, sample_of
from mgrit_bounds.studies.advise.setups import LEAST_STEPS
from mgrit_bounds.studies.spectra.base import Spectrum

_ZIGZAG = 1.25
"""How far the bound must stand out from both neighbours in k for parity to matter."""
_GROWTH = 1 + 1e-12
_STRICT_TOLERANCE = 1e-13


def diverges_if_doubled(best: list[Rated], spectrum: Spectrum) -> list[bool]:
    """For each set-up, whether its bound is below 1, and reaches 1 with twice the step."""
    longer = doubled(spectrum)
    if longer is None:
        return [False] * len(best)
    field = field_of_values(longer)
    sample = sample_of(field or longer, best[0].candidate.task.nt)

    def diverges(candidate: Candidate) -> bool:
        if len(candidate.setup.factors) == 1:
            return longer.sup(candidate.predictor) >= 1
        may = bool(candidate.predictor.reaches(sample.z, 1 / sample.constant).any())
        return may and (field is None or longer.sup(candidate.predictor) >= 1)

    return [rated.sup < 1 and bool(diverges(rated.candidate)) for rated in best]


def warnings(
    best: list[Rated], cliffs: list[bool], usual: list[Candidate], spectrum: Spectrum
) -> Iterator[str]:
    """What could spoil a run that follows the advice, or one of the `usual` set-ups."""
    task = best[0].candidate.task
    sample = sample_of(spectrum, task.nt)
    for each in (task.fine, task.lead_in):
        if each is not None and _is_unstable(each, sample):
            yield (
                f"Warning: {each.name} is unstable on this spectrum, so sequential stepping "
                "blows up too. Take a smaller step (--dt or --zmax), or another fine scheme."
            )
    if rows := [str(place) for place, cliff in enumerate(cliffs, start=1) if cliff]:
        yield (
            f"Warning: with a doubled step, {'rows' if rows[1:] else 'row'} {', '.join(rows)} "
            "would diverge (φ ≥ 1). Ask again if the step grows or the mesh is refined."
        )
    suspects = [*(rated.candidate for rated in best), *usual]
    if parity := next(filter(None, (_parity(c, spectrum, sample) for c in suspects)), None):
        yield parity
    if task.tol < _STRICT_TOLERANCE:
        yield f"Warning: round-off may stop a run before it reaches a tolerance of {task.tol:g}."


def _is_unstable(integrator: Integrator, sample: Sample) -> bool:
    decaying = sample.z.real >= 0
    return bool((np.abs(sample.factors(integrator.scheme))[decaying] > _GROWTH).any())


def _parity(candidate: Candidate, spectrum: Spectrum, sample: Sample) -> str | None:
    """Where a fine step is negative, Φᵏ changes sign with k, and the bound zigzags."""
    task, coarse, iteration = candidate.task, candidate.coarse, candidate.setup.iteration
    fine, k = task.fine.scheme, candidate.setup.factors[0]
    flips = (sample.factors(fine).real < 0).any()
    if not flips or task.nt // (k + 2) < LEAST_STEPS + iteration.sweeps:
        return None
    first, middle, last = (
        float(sample.two_level([task.pair(coarse, each)], iteration.sweeps, task.nt)[0])
        for each in (k, k + 1, k + 2)
    )
    if min(first, last) / _ZIGZAG <= middle <= max(first, last) * _ZIGZAG:
        return None
    setups = (replace(candidate.setup, factors=(each,), f_cycle=False) for each in (k, k + 1))
    here, beside = (spectrum.sup(task.predictor(coarse, setup)) for setup in setups)
    if here == beside:
        return None
    better = k if here < beside else k + 1
    return (
        f"Warning: the parity of k matters, because {task.fine.name} flips the sign of some "
        f"modes. With {coarse.name} on the coarse grid and {iteration.relax}-relaxation, the "
        f"two-level φ is {here:.3g} for k = {k} and {beside:.3g} for k = {k + 1}: "
        f"{'odd' if better % 2 else 'even'} k does better."
    )
