"""Does a real run agree?"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import refuse
from mgrit_bounds.method import DEFAULT_RELAX, MethodOptions, Relaxations, is_best
from mgrit_bounds.operators.sources import Source, load_operator
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound import notes as bound_notes
from mgrit_bounds.studies.bound.case import (
    best_weighted,
    pair_keys,
    read_estimate,
    read_pairs,
    read_setups,
    setup_keys,
)
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.studies.observed import ratio_keys
from mgrit_bounds.studies.options import iteration_limit, random_seed, reduction
from mgrit_bounds.studies.result import Row
from mgrit_bounds.studies.spectrum import read_step, stepped
from mgrit_bounds.studies.verify.ratios import compare
from mgrit_bounds.studies.verify.result import VerifyResult, notes
from mgrit_bounds.studies.verify.runs import GUESSES, Experiment
from mgrit_bounds.studies.verify.worst import is_sharp, require_worst, slowest_residual
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues, Stepped

DEFAULT_K = (2, 4, 8)


def verify(
    fine: SchemeLike,
    *,
    coarse: SchemeLike = None,
    k: Numbers | Sequence[Sequence[int]] | None = None,
    relax: Relaxations = DEFAULT_RELAX,
    lead_in: SchemeLike = None,
    lead_in_steps: Number | None = None,
    theta: Numbers | None = None,
    c_weight: Number | None = None,
    correction_weight: Number | None = None,
    levels: Number | None = None,
    cycle: str | None = None,
    eigenvalues: Source = None,
    matrix: Source = None,
    mass: Source = None,
    problem: str | None = None,
    dt: Number | None = None,
    rhs: bool = False,
    nt: Numbers | None = None,
    estimate: str | None = None,
    points: str | None = None,
    tol: Number = 1e-10,
    max_iterations: Number | None = None,
    guess: str = "random",
    seed: Number | None = None,
    constraints: str | None = None,
) -> VerifyResult:
    """Run MGRIT on an operator for each k, relaxation and nt, and compare it with the prediction.

    The keywords are the options of `mgrit-bounds verify`.

    >>> verify("sdirk22", problem="heat1d", dt=1e-3, nt=128, k=4, relax="F").rows[0]["agrees"]
    True
    """
    if all(source is None for source in (eigenvalues, matrix, problem)):
        raise InputError(
            "A run needs an operator. Give --problem, --matrix or --eigenvalues, "
            "like --problem heat1d --dt 1e-3 --nt 256."
        )
    step = read_step(dt)
    if nt is None:
        raise InputError("--nt: a run needs the number of fine steps. Give one, like --nt 256.")
    options = MethodOptions(
        k=k,
        relax=relax,
        theta=theta,
        c_weight=c_weight,
        correction_weight=correction_weight,
        levels=levels,
        cycle=cycle,
    )
    setups = read_setups(options, nt, points)
    formula = read_estimate(estimate, setups)
    if k is None:
        setups = [setup for setup in setups if setup.method.k in DEFAULT_K]
    (pair,) = read_pairs([fine], coarse, lead_in, lead_in_steps, min(s.factors[0] for s in setups))
    start = choose(guess, GUESSES, "--guess")
    if start == "worst":
        refuse({"--seed": seed}, "--guess worst is not random. Leave it out")
    settings = (start, random_seed(seed), reduction(tol), iteration_limit(max_iterations))

    operator = load_operator(
        eigenvalues=eigenvalues,
        matrix=matrix,
        mass=mass,
        problem=problem,
        rhs=rhs,
        constraints=constraints,
        dt=step,
    )
    experiment = Experiment(operator, pair, step, *settings)
    for setup in setups:
        experiment.require_memory(setup)
    spectrum = stepped(operator, step, rhs=rhs)
    predictors = [Predictor(replace(pair, k=setup.method.k), setup) for setup in setups]
    if start == "worst":
        for setup in setups:
            require_worst(spectrum, setup)
    rows: list[Row] = []
    unstable: list[str] = []
    with progress("runs", len(predictors)) as advance:
        for predictor in predictors:
            weighted = best_weighted(predictor, spectrum) if is_best(c_weight) else predictor
            rows.append(_row(experiment, spectrum, weighted, formula))
            if isinstance(spectrum, Eigenvalues):
                unstable += spectrum.unstable_modes(predictor)[1]
            advance()
    sharp = all(is_sharp(spectrum, setup) for setup in setups)
    written = [
        *notes(rows, spectrum, unstable, sharp=sharp),
        *scheme_notes([pair.fine, pair.coarse, pair.lead_in]),
        *idle.method_options(setups, cycle, c_weight),
        *idle.lead_in(pair.lead_in, [pair.fine]),
    ]
    return VerifyResult(rows, list(dict.fromkeys(written)), operator.norm)


def _row(experiment: Experiment, spectrum: Stepped, error: Predictor, estimate: Estimate) -> Row:
    # After F-relaxation the residual is zero at the F-points, so it has one norm on all points.
    setup, pair = replace(error.setup, all_points=False), error.pair
    deep = setup.method.levels > 2
    predictor = replace(error, setup=replace(setup, acts_on="residual") if deep else setup)
    sup = cache(spectrum.sup)
    norm = sup(predictor)
    slowest = slowest_residual(spectrum, predictor) if experiment.guess == "worst" else None
    record = experiment.run(setup, slowest)
    comparison = compare(record, norm, partial(experiment.round_off, record, slowest))

    keys = setup_keys(error.setup)
    row = pair_keys(pair) | {key: keys.pop(key) for key in ("k", "relax")}
    row |= {
        "predicted": sup(replace(predictor, estimate=estimate)),
        **ratio_keys(comparison.ratios),
        "iterations": record.run.iterations,
        "converged": record.run.converged,
        "outcome": record.run.outcome,
        "agrees": comparison.agrees,
        "verdict": spectrum.verdict(predictor, norm),
        "residual_bound": norm,
        "error_bound": sup(error),
        "estimate": estimate,
    }
    row |= keys | bound_notes.exactness(setup)
    row |= {"dt": experiment.dt, "tol": experiment.tol, "guess": experiment.guess}
    row["constrained"] = spectrum.operator.constrained
    return row | {"residuals": list(record.run.residuals), "ratios": comparison.ratios}
