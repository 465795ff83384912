"""How fast will it converge?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Unpack

from mgrit_bounds.inputs.values import Number, integer
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import Keyword, flags, refuse, with_keywords
from mgrit_bounds.method import is_best
from mgrit_bounds.notes import distinct
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound import notes as bound_notes
from mgrit_bounds.studies.bound.estimates import checked_finding
from mgrit_bounds.studies.bound.forecast import add_forecasts
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.bound.rows import bound_row
from mgrit_bounds.studies.options import reduction
from mgrit_bounds.studies.setups import SetupOptions, estimate_for, read_estimate, read_setups
from mgrit_bounds.studies.spectrum import has_operator
from mgrit_bounds.studies.subject import SubjectOptions, input_notes, read_subject
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.c_weight import with_best_c_weight
from mgrit_bounds.threads import on_one_thread

DEFAULT_K = (2, 4, 8, 16, 32, 64)
MAX_DIGITS = 50


class BoundOptions(SetupOptions, SubjectOptions, total=False):
    """The keywords of `bound` and `table`."""

    tol: Annotated[
        Number | None, Keyword("float", "Add the iterations that reduce the error by this factor.")
    ]
    certify: Annotated[bool, Keyword("bool", "Add enclosures that are proved.", False)]
    digits: Annotated[Number | None, Keyword("int", "Add the figures to so many digits, up to 50.")]
    plane: Annotated[bool, Keyword("bool", "Make `plot` draw φ over the complex plane.", False)]


@with_keywords
@on_one_thread
def bound(fine: SchemeLike | None = None, **options: Unpack[BoundOptions]) -> BoundResult:
    """Bound the convergence factor φ of a pair of schemes in each set-up.

    The bound is taken over the real axis of hλ, another ray, a sector, or an operator's spectrum.

    Parameters
    ----------
    fine : scheme
        The scheme on the fine grid: a name, a path, a `Tableau` or a `Scheme`.
    **options

    Returns
    -------
    Result
        One row for each k, relaxation, number of levels and nt. `sup` is the bound, `argmax` the
        |hλ| that attains it, `threshold` the least |hλ| with φ ≥ 1, and `verdict` what follows.
        With `tol`, `iterations` is the least j with ‖Eʲ‖ ≤ tol, and `rate` is ‖Eʲ‖^(1/j).

    Notes
    -----
    With F = R_fine(−hλ)ᵏ, Ψ = R_coarse(−khλ) and ν CF-sweeps, a mode on two levels has
    φ = |F|^ν |Ψ − F| / (1 − |Ψ|). See Dobrev, Kolev, Petersson and Schroder (2017), Theorem 2.3,
    and Friedhoff and Southworth (2019).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> round(mb.bound("sdirk22", k=4, relax="FCF").rows[0]["sup"], 5)
    0.01041
    """
    return bounds([] if fine is None else [fine], options)


def bounds(fines: Sequence[SchemeLike], options: BoundOptions) -> BoundResult:
    """The rows of several fine schemes, which share one reading of the spectrum."""
    # Read every option before the work starts, and the operator last, as it may be large.
    setups = read_setups(options, DEFAULT_K)
    estimate, best = read_estimate(options["estimate"], setups), is_best(options["c_weight"])
    digits = _read_digits(options, setups)
    tol = None if options["tol"] is None else reduction(options["tol"])
    pairs, spectrum = read_subject(fines, options, setups)

    predictors, findings = [], []
    with progress("rows", len(pairs) * len(setups)) as advance:
        for pair, setup in product(pairs, setups):
            figure = estimate_for(setup, estimate, options["c_weight"])
            predictor = Predictor(replace(pair, k=setup.method.k), setup, figure)
            predictors.append(with_best_c_weight(predictor, spectrum.sup) if best else predictor)
            findings.append(checked_finding(spectrum, predictors[-1]))
            advance()
    rows = list(map(bound_row, predictors, findings))
    forecast_notes = add_forecasts(rows, predictors, spectrum, tol)

    notes = [
        *bound_notes.meaning(rows, predictors, spectrum),
        *forecast_notes,
        *spectrum.notes,
        *(note for finding in findings for note in finding.notes),
        *bound_notes.unweighted(predictors if best else []),
        *input_notes(options, pairs, setups, spectrum),
    ]
    if has_operator(options) and tol is None and len({setup.nt for setup in setups}) == 1:
        notes += idle.note(flags(options, "plane"), "An operator is drawn on the plane anyway")
    if options["certify"] or digits:
        from mgrit_bounds.studies.bound.proof import annotate  # the exact algebra loads slowly

        with progress("proving", len(rows)) as advance:
            for row, predictor in zip(rows, predictors, strict=True):
                notes += annotate(row, predictor, spectrum.as_region, options["certify"], digits)
                advance()
    layout = options["plane"], options["certify"], digits, options["levels"] is not None
    return BoundResult(rows, distinct(notes), spectrum, predictors, *layout)


def _read_digits(options: BoundOptions, setups: list[Setup]) -> int | None:
    """The value of `--digits`. It and `--certify` are refused where nothing can be proved."""
    digits, proofs = options["digits"], flags(options, "certify", "digits")
    if options["second_order"]:
        refuse(proofs | flags(options, "plane"), "it is not for --second-order. Leave it out")
    if options["explicit_zmax"] is not None:
        refuse(proofs, "it is for one variable, without an explicit part")
    plain = all(s.nt is None and s.method.levels == 2 and not s.method.weighted for s in setups)
    if not plain or is_best(options["c_weight"]) or has_operator(options):
        refuse(
            proofs,
            "it is for two levels on an axis, without an operator, weights or --nt. "
            "For an operator's range of hλ, give --zmin and --zmax",
        )
    return None if digits is None else integer(digits, "--digits", least=1, most=MAX_DIGITS)
