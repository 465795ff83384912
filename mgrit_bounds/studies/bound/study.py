"""How fast will it converge?"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, Numbers, integer
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import refuse
from mgrit_bounds.method import DEFAULT_RELAX, MethodOptions, Relaxations, is_best
from mgrit_bounds.operators.sources import Source, load_factors
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound import notes as bound_notes
from mgrit_bounds.studies.bound.case import (
    Case,
    best_weighted,
    pair_keys,
    read_estimate,
    read_pairs,
    read_setups,
    setup_keys,
    with_best_c_weight,
)
from mgrit_bounds.studies.bound.estimates import checked_finding
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.studies.result import Row
from mgrit_bounds.studies.spectrum import read_spectrum
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Finding, Spectrum
from mgrit_bounds.theory.spectra.continuous import Continuous
from mgrit_bounds.theory.spectra.factors import GivenFactors

MAX_DIGITS = 50


class Several(tuple[SchemeLike, ...]):
    """The fine schemes of a table, which share one reading of the operator."""


def bound(
    fine: SchemeLike = None,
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
    axis: Number | None = None,
    sector: Number | None = None,
    zmin: Number | None = None,
    zmax: Number | None = None,
    eigenvalues: Source = None,
    matrix: Source = None,
    mass: Source = None,
    problem: str | None = None,
    dt: Number | None = None,
    rhs: bool = False,
    fine_factors: Source = None,
    coarse_factors: Source = None,
    nt: Numbers | None = None,
    estimate: str | None = None,
    points: str | None = None,
    certify: bool = False,
    digits: Number | None = None,
    plane: bool = False,
    constraints: str | None = None,
) -> BoundResult:
    """The convergence bound of a fine and a coarse scheme, for each k, relaxation and nt.

    The spectrum is the real axis, another ray or a sector, or an operator with its step `dt`.
    The keywords are the options of `mgrit-bounds bound`.

    >>> round(bound("sdirk22", k=4, relax="FCF").rows[0]["sup"], 5)
    0.01041
    """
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
    kind = read_estimate(estimate, setups)
    idle_notes = idle.method_options(setups, cycle, c_weight)
    where: dict[str, Any] = {"axis": axis, "sector": sector, "zmin": zmin, "zmax": zmax}
    where |= {"dt": dt, "rhs": rhs, "constraints": constraints}
    where |= {"eigenvalues": eigenvalues, "matrix": matrix, "mass": mass, "problem": problem}
    proof = {"--certify": certify, "--digits": digits}
    if fine_factors is not None or coarse_factors is not None:
        schemes = {"FINE": fine, "--coarse": coarse, "--lead-in": lead_in, "--plane": plane}
        unused = {f"--{name}": value for name, value in where.items()} | schemes | proof
        unused["--lead-in-steps"] = lead_in_steps
        refuse(unused, "the factors take the place of schemes and spectrum. Leave it out")
        result = _from_factors(fine_factors, coarse_factors, setups, kind, is_best(c_weight))
        return replace(result, notes=[*result.notes, *idle_notes])
    if fine is None:
        raise InputError(
            "FINE is missing. Name a scheme, like `bound sdirk22`, or give --fine-factors."
        )
    fines = list(fine) if isinstance(fine, Several) else [fine]
    pairs = read_pairs(fines, coarse, lead_in, lead_in_steps, min(s.factors[0] for s in setups))
    places = None if digits is None else integer(digits, "--digits", least=1, most=MAX_DIGITS)
    plain = all(s.nt is None and len(s.factors) == 1 and not s.method.weighted for s in setups)
    if not plain or is_best(c_weight) or any(x is not None for x in (eigenvalues, matrix, problem)):
        refuse(
            proof,
            "it is for two levels on an axis, without an operator, weights or --nt. "
            "For an operator's range of hλ, give --zmin and --zmax",
        )
    result = _from_schemes(pairs, setups, kind, read_spectrum(**where), is_best(c_weight))
    idle_notes += idle.lead_in(pairs[0].lead_in, (pair.fine for pair in pairs))
    if not isinstance(result.spectrum, Continuous) and len({setup.nt for setup in setups}) == 1:
        idle_notes += idle.note({"--plane": plane}, "An operator is drawn on the plane anyway")
    notes = [*result.notes, *idle_notes]
    result = replace(result, notes=notes, plane=plane, certify=certify, digits=places)
    return _with_proofs(result) if certify or places else result


def _from_schemes(
    pairs: list[Pair], setups: list[Setup], estimate: Estimate, spectrum: Spectrum, best: bool
) -> BoundResult:
    predictors, findings = [], []
    with progress("rows", len(pairs) * len(setups)) as advance:
        for pair, setup in product(pairs, setups):
            predictor = Predictor(replace(pair, k=setup.method.k), setup, estimate)
            predictors.append(best_weighted(predictor, spectrum) if best else predictor)
            findings.append(_assess(spectrum, predictors[-1]))
            advance()
    rows = [
        _row(pair_keys(each.pair), each.setup, estimate, found)
        for each, found in zip(predictors, findings, strict=True)
    ]
    setups = [each.setup for each in predictors]
    notes = _notes(rows, setups, estimate, findings, spectrum.notes)
    notes += bound_notes.unweighted(setups if best else [])
    notes += scheme_notes(each for pair in pairs for each in (pair.fine, pair.coarse, pair.lead_in))
    return BoundResult(rows, list(dict.fromkeys(notes)), spectrum, setups, predictors)


def _from_factors(
    fine: Source, coarse: Source, setups: list[Setup], estimate: Estimate, best: bool
) -> BoundResult:
    if any(setup.method.levels > 2 for setup in setups):
        raise InputError("--levels: the factors describe two levels only. Leave it out.")
    if len({setup.factors for setup in setups}) > 1:
        raise InputError("-k: the coarse factors belong to one k. Give that one, like -k 4.")
    given = GivenFactors(load_factors(fine, coarse))
    if best:
        setups = [with_best_c_weight(s, lambda x: given.values(x, estimate).max()) for s in setups]
    names = {"fine": given.factors.fine_name, "coarse": given.factors.coarse_name}
    findings = [checked_finding(partial(given.assess, s), estimate, _name(s)) for s in setups]
    rows = [_row(names, s, estimate, found) for s, found in zip(setups, findings, strict=True)]
    notes = _notes(rows, setups, estimate, findings, given.notes)
    notes += bound_notes.unweighted(setups if best else [])
    return BoundResult(rows, list(dict.fromkeys(notes)), given, setups, [])


def _assess(spectrum: Spectrum, predictor: Predictor) -> Finding:
    return checked_finding(
        lambda estimate: spectrum.assess(replace(predictor, estimate=estimate)),
        predictor.estimate,
        f"{predictor.pair.fine.name}, {_name(predictor.setup)}",
    )


def _name(setup: Setup) -> str:
    return f"k = {setup.method.k}, {setup.method.relax}, nt = {setup.nt}"


def _row(names: Row, setup: Setup, estimate: Estimate, found: Finding) -> Row:
    keys = setup_keys(setup)
    row = names | {key: keys.pop(key) for key in ("k", "relax")}
    row |= {"sup": found.sup, "argmax": found.argmax, "threshold": found.threshold}
    row |= {"verdict": found.verdict} | found.details | keys | bound_notes.exactness(setup)
    return row if setup.nt is None else row | {"estimate": estimate}


def _notes(
    rows: list[Row], setups: list[Setup], estimate: Estimate, found: list[Finding], scope: list[str]
) -> list[str]:
    particular = [note for finding in found for note in finding.notes]
    measures = [finding.measure for finding in found]
    return [*bound_notes.meaning(rows, measures, setups[0], estimate), *scope, *particular]


def _with_proofs(result: BoundResult) -> BoundResult:
    from mgrit_bounds.studies.bound.proof import annotate

    region = result.spectrum.region if isinstance(result.spectrum, Continuous) else None
    notes = list(result.notes)
    with progress("proving", len(result.rows)) as advance:
        for row, predictor in zip(result.rows, result.predictors, strict=True):
            notes += annotate(row, Case(predictor, region), result.certify, result.digits)
            advance()
    return replace(result, notes=list(dict.fromkeys(notes)))
