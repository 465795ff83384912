"""Does a real run agree?"""

from dataclasses import replace
from typing import Annotated, Unpack, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import Keyword, flags, refuse, with_keywords
from mgrit_bounds.method import is_best
from mgrit_bounds.notes import distinct
from mgrit_bounds.operators.sources import refuse_several
from mgrit_bounds.progress import progress
from mgrit_bounds.solvers.ranks import Ranks
from mgrit_bounds.studies.options import iteration_limit, random_seed, reduction
from mgrit_bounds.studies.own_steps import OwnStepOptions, has_own_steps, read_own_steps
from mgrit_bounds.studies.pairs import PairOptions
from mgrit_bounds.studies.parallel import RankOptions, read_ranks, timing_notes
from mgrit_bounds.studies.second_order import SystemOptions
from mgrit_bounds.studies.setups import SetupOptions, estimate_for, read_estimate, read_setups
from mgrit_bounds.studies.spectrum import has_operator
from mgrit_bounds.studies.split import ExplicitOperatorOptions
from mgrit_bounds.studies.subject import input_notes, read_subject
from mgrit_bounds.studies.verify import notes
from mgrit_bounds.studies.verify.result import VerifyResult
from mgrit_bounds.studies.verify.rows import verify_row
from mgrit_bounds.studies.verify.runs import GUESSES, Experiment
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.c_weight import with_best_c_weight
from mgrit_bounds.theory.spectra.stepped import Stepped
from mgrit_bounds.threads import on_one_thread

DEFAULT_K = (2, 4, 8)


class VerifyOptions(
    PairOptions,
    SetupOptions,
    SystemOptions,
    ExplicitOperatorOptions,
    OwnStepOptions,
    RankOptions,
    total=False,
):
    """The keywords of `verify`."""

    tol: Annotated[
        Number, Keyword("float", "The reduction of the residual that ends a run.", 1e-10)
    ]
    max_iterations: Annotated[Number | None, Keyword("int", "Stop after so many. By default 100.")]
    guess: Annotated[
        str,
        Keyword(
            '{"random", "zero", "worst"}',
            "The start: random states, zero with a random initial value, or the slowest error.",
            "random",
        ),
    ]
    seed: Annotated[Number | None, Keyword("int", "The seed of the random start. By default 0.")]


@with_keywords
@on_one_thread
def verify(fine: SchemeLike | None = None, **options: Unpack[VerifyOptions]) -> VerifyResult:
    """Run MGRIT on an operator, and compare each run with its prediction.

    It needs `nt`, and either an operator with `dt` or the steps themselves. By default it tries
    k = 2, 4 and 8.

    Parameters
    ----------
    fine : scheme
        The scheme on the fine grid: a name, a path, a `Tableau` or a `Scheme`.
    **options

    Returns
    -------
    Result
        One row for each k, relaxation, levels and nt, with `predicted`, the `residuals` and their
        `ratios`. `agrees` says whether every ratio obeys the bound, and is None if none was tested.

    Notes
    -----
    The run is the cycle of Falgout, Friedhoff, Kolev, MacLachlan and Schroder (2014) in physical
    space, and shares no formula with the prediction, which is that of `bound`.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> result = mb.verify("sdirk22", problem="heat1d", dt=1e-3, nt=128, k=4, relax="F")
    >>> result.rows[0]["agrees"]
    True
    """
    with read_ranks(options) as ranks:
        if ranks.rank:
            return _assist(options, ranks)
        result = _verify(fine, options, ranks)
        ranks.broadcast(replace(result, envelopes=()))
        return result


def _assist(options: VerifyOptions, ranks: Ranks) -> VerifyResult:
    """The part of the other ranks: rank 0 sends them the problem, its runs and the result."""
    kind, operator, *settings = ranks.from_first()
    if operator is None:
        own = read_own_steps(options, read_setups(options, DEFAULT_K), has_scheme=False)
        operator = own.spectrum.operator
    kind(operator, *settings, ranks=ranks).assist()
    result: VerifyResult = ranks.from_first()
    return result


def _verify(fine: SchemeLike | None, options: VerifyOptions, ranks: Ranks) -> VerifyResult:
    # Read every option before the work starts, and the operator last, as it may be large.
    own = has_own_steps(options)
    if not own and not has_operator(options):
        raise InputError(
            "A run needs an operator. Give --problem, --matrix or --eigenvalues, "
            "like --problem heat1d --dt 1e-3 --nt 256."
        )
    if not own and fine is None:
        raise InputError("FINE is missing. Name a scheme, like sdirk22, or give --fine-step.")
    if options["nt"] is None:
        raise InputError("--nt: a run needs the number of fine steps. Give one, like --nt 256.")
    setups = read_setups(options, DEFAULT_K)
    estimate = read_estimate(options["estimate"], setups)
    guess = choose(options["guess"], GUESSES, "--guess")
    if guess == "worst":
        refuse(flags(options, "seed"), "--guess worst is not random. Leave it out")
    stopping = reduction(options["tol"]), iteration_limit(options["max_iterations"])
    seed = random_seed(options["seed"])
    refuse_several(options)
    (pair,), found = read_subject([] if fine is None else [fine], options, setups)
    spectrum = cast(Stepped, found)  # as one operator is given, or the steps
    kind: type[Experiment] = Experiment
    if own:
        from mgrit_bounds.studies.verify.own_steps import OwnStepsExperiment

        kind = OwnStepsExperiment
    settings = pair, spectrum.dt, guess, seed, *stopping
    experiment = kind(spectrum.operator, *settings, ranks=ranks)
    # The user's own steps may be functions, which cannot be sent.
    ranks.broadcast((kind, None if own else spectrum.operator, *settings))

    # Refuse what cannot be run, before the first run.
    for setup in setups:
        experiment.require_memory(setup)
    for setup in setups if guess == "worst" else ():
        spectrum.check_slowest(setup)

    rows, envelopes, unstable = [], [], []
    with progress("runs", len(setups)) as advance:
        for setup in setups:
            predictor = Predictor(replace(pair, k=setup.method.k), setup)
            if is_best(options["c_weight"]):
                predictor = with_best_c_weight(predictor, spectrum.sup)
            figure = estimate_for(setup, estimate, options["c_weight"])
            row, envelope = verify_row(experiment, spectrum, predictor, figure)
            rows.append(row)
            envelopes.append(envelope)
            unstable += spectrum.unstable_modes(predictor)[1] + spectrum.breakdown(predictor)[1]
            advance()
    experiment.dismiss()
    written = [
        *notes.outcomes(rows),
        *unstable,
        *notes.meaning(rows, setups, spectrum),
        *spectrum.notes,
        *input_notes(options, [pair], setups, spectrum),
        *timing_notes(rows),
    ]
    return VerifyResult(rows, distinct(written), spectrum.operator.norm, envelopes)
