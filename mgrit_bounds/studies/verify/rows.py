"""A row of `verify`: one run, beside its prediction."""

from dataclasses import replace
from functools import cache, partial

from mgrit_bounds.solvers.run import Outcome
from mgrit_bounds.studies.observed import ratio_keys
from mgrit_bounds.studies.pairs import PairKeys, pair_keys
from mgrit_bounds.studies.parallel import TimingKeys
from mgrit_bounds.studies.setups import SetupKeys, setup_keys
from mgrit_bounds.studies.verify.ratios import compare
from mgrit_bounds.studies.verify.runs import Experiment, Guess
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.spectra.base import Breakdown, Verdict
from mgrit_bounds.theory.spectra.forecast import Envelope
from mgrit_bounds.theory.spectra.stepped import Stepped


class VerifyRow(PairKeys, SetupKeys, Breakdown, TimingKeys):
    """One run. docs/rows.md defines the keys."""

    predicted: float
    observed_max: float | None
    observed_mean: float | None
    iterations: int
    converged: bool
    outcome: Outcome
    agrees: bool | None
    verdict: Verdict
    residual_bound: float
    error_bound: float
    estimate: Estimate
    dt: float | None
    tol: float
    guess: Guess
    constrained: int
    residuals: list[float]
    ratios: list[float]


def verify_row(
    experiment: Experiment, spectrum: Stepped, error: Predictor, estimate: Estimate
) -> tuple[VerifyRow, Envelope]:
    """Predict the residual's ratios from the error's predictor, make the run, and compare.

    The envelope is that of the residual, for the plot.
    """
    # After F-relaxation the residual is zero at the F-points, so it has one norm on all points.
    setup = replace(error.setup, all_points=False)
    differs = setup.method.levels > 2 or not spectrum.commutes
    predictor = replace(error, setup=replace(setup, acts_on="residual") if differs else setup)
    sup = cache(spectrum.sup)
    norm = sup(predictor)
    slowest = spectrum.slowest_residual(predictor) if experiment.guess == "worst" else None
    record = experiment.run(setup, slowest)
    comparison = compare(record, norm, partial(experiment.round_off, record, slowest))
    envelope = Envelope(spectrum, predictor, norm)
    verdict = spectrum.verdict(predictor, norm)
    if verdict != "converges":
        verdict = envelope.verdict(verdict, experiment.tol, envelope.quick_iterations)
    return {
        **pair_keys(error.pair),
        "k": setup.method.k,
        "relax": setup.method.relax,
        "predicted": sup(replace(predictor, estimate=estimate)),
        **ratio_keys(comparison.ratios),
        "iterations": record.run.iterations,
        "converged": record.run.converged,
        "outcome": record.run.outcome,
        "agrees": comparison.agrees,
        "verdict": verdict,
        "residual_bound": norm,
        "error_bound": sup(error),
        "estimate": estimate,
        **setup_keys(error.setup),
        "dt": None if spectrum.origin is None else experiment.dt,
        "tol": experiment.tol,
        "guess": experiment.guess,
        "constrained": spectrum.operator.constrained,
        **spectrum.breakdown(predictor)[0],
        "residuals": list(record.run.residuals),
        "ratios": comparison.ratios,
        **record.times,
    }, envelope
