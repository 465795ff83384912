"""What could spoil the advice: a doubled step, the parity of k, instability or a loose bound."""

from collections.abc import Iterator, Sequence

from mgrit_bounds.notes import Note, warning
from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.studies.advise.setups import LEAST_STEPS
from mgrit_bounds.studies.bound.forecast import ROUND_OFF_GROWS
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.spectra.base import Spectrum, tolerable_growth
from mgrit_bounds.theory.spectra.forecast import Envelope
from mgrit_bounds.theory.spectra.sample import Sample

_ZIGZAG = 1.25
"""How far the bound must stand out from both neighbours in k for parity to matter."""
_STRICT_TOLERANCE = 1e-13
_FEW_MODES = 24


def diverges_if_doubled(best: list[Rated], spectrum: Spectrum) -> list[bool | None]:
    """For each set-up, whether it converges, and would not with twice the step.

    None where only a pessimistic bound does.
    """
    longer = spectrum.scaled(2)

    def diverges(rated: Rated) -> bool | None:
        if longer is None or not rated.converges:
            return False
        predictor = rated.candidate.predictor
        # Any φ from 1 on has the same verdict, and a few modes show that sooner than a search.
        sup = None if _shows_growth(longer, predictor) else longer.sup(predictor)
        verdict = longer.verdict(predictor, 1.0 if sup is None else sup)
        grows = sup is None or sup >= 1
        if grows and Envelope(longer, predictor, sup).is_transient(rated.candidate.task.tol):
            return False
        return None if verdict == "unknown" else verdict == "diverges"

    return [diverges(rated) for rated in best]


def _shows_growth(spectrum: Spectrum, predictor: Predictor) -> bool:
    """Whether a few modes show that φ ≥ 1, where the search for φ is dear."""
    setup = predictor.setup
    dear = spectrum.by_frequency or (spectrum.as_region is not None and not has_formula(setup))
    if not dear or setup.nt is None:
        return False
    return spectrum.sample(setup.nt).thinned(_FEW_MODES).has_factor(predictor, 1.0)


def may_still_gain(
    candidates: list[Candidate], verdicts: Sequence[str], spectrum: Spectrum
) -> bool:
    """Whether a candidate that only a pessimistic bound rules out could beat plain stepping."""
    task = candidates[0].task
    doubtful = [
        each for each in candidates if "unknown" in verdicts or spectrum.is_pessimistic(each.setup)
    ]
    # Known eigenvalues put a floor under the true factor. An enclosure puts none.
    screen = None
    if doubtful and spectrum.enclosure is not None:
        screen = Screen(spectrum.sample(task.nt), doubtful)
    return any(
        each.cost(screen.least_iterations(each) if screen else 1) < task.sequential_cost
        for each in doubtful
    )


def warnings(
    best: list[Rated], cliffs: list[bool | None], usual: list[Candidate], spectrum: Spectrum
) -> Iterator[Note]:
    """What could spoil a run that follows the advice, or one of the `usual` set-ups."""
    task = best[0].candidate.task
    sample = spectrum.sample(task.nt)
    for each in (task.fine, task.lead_in):
        if each is not None and spectrum.is_amplified_by(each.scheme, task.nt):
            finding = (
                "is unstable on part of the field of values, so sequential stepping may blow up"
                if spectrum.enclosure is None and spectrum.is_pessimistic(best[0].candidate.setup)
                else "is unstable on this spectrum, so sequential stepping blows up"
            )
            yield warning(
                "unstable-fine",
                f"{each.name} {finding} too. Take a smaller step (--dt or --zmax), or "
                "another fine scheme.",
            )
    for kind, fate in ((True, "diverge"), (None, "no longer be proved to converge")):
        if rows := [str(place) for place, cliff in enumerate(cliffs, start=1) if cliff is kind]:
            yield warning(
                "doubled-step",
                f"With a doubled step, {'rows' if rows[1:] else 'row'} {', '.join(rows)} "
                f"would {fate} (φ ≥ 1). Ask again if the step grows or the mesh is refined.",
            )
    suspects = [*(rated.candidate for rated in best), *usual]
    if parity := next(filter(None, (_parity(c, spectrum, sample) for c in suspects)), None):
        yield parity
    if any(rated.transient and rated.sup > tolerable_growth(task.tol) for rated in best):
        yield ROUND_OFF_GROWS
    if task.tol < _STRICT_TOLERANCE:
        yield warning(
            "strict-tolerance",
            f"Round-off may stop a run before it reaches a tolerance of {task.tol:g}.",
        )


def _parity(candidate: Candidate, spectrum: Spectrum, sample: Sample) -> Note | None:
    """Where a fine step is negative, Φᵏ changes sign with k, and the bound zigzags."""
    task, coarse, method = candidate.task, candidate.coarse, candidate.setup.method
    fine, k = task.fine.scheme, candidate.setup.method.k
    flips = (sample.factors(fine).real < 0).any()
    if not flips or task.nt // (k + 2) < LEAST_STEPS + method.sweeps:
        return None
    modes = sample.scalar()
    first, middle, last = (
        float(modes.two_level([task.pair(coarse, each)], method.sweeps, task.nt)[0])
        for each in (k, k + 1, k + 2)
    )
    if min(first, last) / _ZIGZAG <= middle <= max(first, last) * _ZIGZAG:
        return None
    setups = (candidate.setup.with_method(factors=(each,), cycle="V") for each in (k, k + 1))
    here, beside = (spectrum.sup(task.predictor(coarse, setup)) for setup in setups)
    if here == beside or min(here, beside) >= 1:
        return None
    better = k if here < beside else k + 1
    return warning(
        "parity",
        f"The parity of k matters, because {task.fine.name} flips the sign of some "
        f"modes. With {coarse.name} on the coarse grid and {method.relax}-relaxation, the "
        f"two-level φ is {here:.3g} for k = {k} and {beside:.3g} for k = {k + 1}: "
        f"{'odd' if better % 2 else 'even'} k does better.",
    )
