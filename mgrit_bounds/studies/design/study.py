"""Which coarse scheme is best?"""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Unpack, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers, integer, integers, words
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.keywords import Keyword, flags, part, refuse, with_keywords
from mgrit_bounds.method import DEFAULT_RELAX, FactorLists, Relaxations
from mgrit_bounds.notes import Note, distinct
from mgrit_bounds.operators.sources import OperatorOptions
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound.rows import BoundRow, bound_row
from mgrit_bounds.studies.design import notes
from mgrit_bounds.studies.design.result import ONE_SCHEME, DesignResult
from mgrit_bounds.studies.design.rows import DesignRow, Trials
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.pairs import LeadInOptions, PairOptions, pair_notes, read_pairs
from mgrit_bounds.studies.setups import SetupOptions, read_setups
from mgrit_bounds.studies.spectrum import (
    RegionOptions,
    SpectrumOptions,
    has_operator,
    read_spectrum,
)
from mgrit_bounds.theory.design.best import Designer
from mgrit_bounds.theory.design.family import KINDS, MAX_STAGES, Family
from mgrit_bounds.theory.design.search import with_coarse
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.threads import on_one_thread

DEFAULT_K = 8
DEFAULT_STAGES = {"sdirk": [1, 2, 3], "dirk": [2, 3], "irk": [2]}
MAX_ROWS = 256
SCOPE = (
    "design serves u' + Lu = f, stepped by one stability function. For IMEX pairs, second-order "
    "systems and your own steps, compare coarse schemes with bound or advise"
)


class DesignOptions(LeadInOptions, RegionOptions, OperatorOptions, total=False):
    """The keywords of `design`."""

    family: Annotated[
        str | Iterable[str] | None,
        Keyword('{"sdirk", "dirk", "irk"} or list', "By default sdirk; without `stages`, irk too."),
    ]
    stages: Annotated[Numbers | None, Keyword("int or list", "The numbers of stages, 1 to 4.")]
    order: Annotated[Number, Keyword("int", "The least order of the scheme.", 1)]
    l_stable: Annotated[bool, Keyword("bool", "Require R(∞) = 0.", False)]
    waive_a_stability: Annotated[
        bool, Keyword("bool", "Require stability on the spectrum and at ∞ only.", False)
    ]
    k: Annotated[FactorLists | None, Keyword("int, list or str", "Coarsening factors.", DEFAULT_K)]
    common: Annotated[bool, Keyword("bool", "Find one scheme for all the k.", False)]
    relax: Annotated[Relaxations, Keyword("str or list", "The relaxations.", DEFAULT_RELAX)]
    levels: Annotated[Numbers | None, Keyword('int or "max"', "The number of time grids.")]
    cycle: Annotated[str | None, Keyword('{"V", "F"}', "The cycle on more than two levels.")]
    nt: Annotated[Numbers | None, Keyword("int or list", "Fine time steps. By default any number.")]
    points: Annotated[str | None, Keyword('{"coarse", "all"}', "Where the norm is taken.")]
    certify: Annotated[bool, Keyword("bool", "Add a proved enclosure of each bound.", False)]
    save: Annotated[
        str | os.PathLike[str] | None, Keyword("path", "Write the one scheme as a tableau file.")
    ]


@with_keywords
@on_one_thread
def design(fine: SchemeLike, **options: Unpack[DesignOptions]) -> DesignResult:
    """Find the A-stable coarse scheme with the least bound, in each of some families.

    Parameters
    ----------
    fine : scheme
        The scheme on the fine grid: whatever `scheme` takes.
    **options

    Returns
    -------
    DesignResult
        A row for each relaxation, k and family, with the tableau `A` and `b` and its bound `sup`.
        Its attribute `schemes` holds the scheme of each row.

    Notes
    -----
    The search is deterministic, and its result is the best found, not a proved optimum. Jin, Lin
    and Zhou (arXiv:2311.15320) optimise coarse steps for Parareal in the same spirit.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> found = mb.design("sdirk22", k=8, relax="FCF", stages=1)
    >>> found.rows[0]["A"], round(found.rows[0]["sup"], 4)
    ([[0.5741]], 0.0095)
    """
    families, groups = _read_families(options), _read_groups(fine, options)
    first, path = groups[0][0], options["save"]
    if len(families) * sum(map(len, groups)) > MAX_ROWS:
        raise InputError(f"-k, --relax and --stages: over {MAX_ROWS} combinations. Ask for fewer.")
    if path is not None:
        refuse({"--save": len(families) * len(groups) > 1}, ONE_SCHEME)
    spectrum = read_spectrum(**part(SpectrumOptions, options))

    rows, predictors, missing = [], [], []
    with progress("schemes", len(groups) * len(families)) as advance:
        for group in groups:
            designer = Designer(group, spectrum)
            trials = [Trials(each, spectrum, designer.sup) for each in group]
            for family in families:
                if found := designer.best(family):
                    rows += [each.row(family, cast(RungeKuttaScheme, found)) for each in trials]
                    predictors += [with_coarse(each, found) for each in group]
                else:
                    missing.append(family)
                advance()
    if not rows:
        cause = notes.no_member(families[-1])
        raise InputError(f"--order: {cause}. Ask for a lower order, or for more --stages.")

    written = [
        *notes.notes(rows, families[0].order),
        *notes.left_out(missing),
        *spectrum.notes,
        *(_certify(rows, predictors, spectrum) if options["certify"] else []),
        *pair_notes([first.pair]),
        *idle.cycle(options["cycle"], (each.setup.factors for each in predictors)),
        *idle.lead_in(first.pair.lead_in, [first.pair.fine]),
        *idle.note({"--common": options["common"] and len(groups[0]) == 1}, "Give several k"),
    ]
    result = DesignResult(rows, distinct(written), spectrum, predictors)
    if path is not None:
        result.save(path)
    return result


def _read_families(options: DesignOptions) -> list[Family]:
    names, stages = options["family"], options["stages"]
    if names is None:
        names = ["sdirk", "irk"] if stages is None else ["sdirk"]
    kinds = dict.fromkeys(choose(word, KINDS, "--family") for word in words(names, "--family"))
    counts = None if stages is None else integers(stages, "--stages", least=1, most=MAX_STAGES)
    order = integer(options["order"], "--order", least=1, most=2 * MAX_STAGES)
    return [
        Family(kind, count, order, options["l_stable"], not options["waive_a_stability"])
        for kind in kinds
        for count in dict.fromkeys(counts or DEFAULT_STAGES[kind])
    ]


def _read_groups(fine: SchemeLike, options: DesignOptions) -> list[list[Predictor]]:
    """The set-ups, in groups that share a scheme. Backward Euler stands in for that scheme."""
    setups = read_setups(part(SetupOptions, options), [DEFAULT_K])
    for each in (scheme(given) for given in (fine, options["lead_in"]) if given is not None):
        refuse({each.name: each.equation_order == 2 or isinstance(each, ImexScheme)}, SCOPE)
    smallest = min(setup.method.k for setup in setups)
    beside = part(PairOptions, {**options, "coarse": "backward-euler"})
    (pair,) = read_pairs([fine], beside, smallest)
    if has_operator(options) or any(s.nt or s.method.levels > 2 for s in setups):
        refuse(
            flags(options, "certify"),
            "it is for two levels on an axis, without an operator or --nt. "
            "For an operator's range of hλ, give --zmin and --zmax",
        )
    predictors = [Predictor(replace(pair, k=setup.method.k), setup) for setup in setups]
    predictors.sort(key=lambda each: each.setup.method.sweeps)
    if not options["common"]:
        return [[each] for each in predictors]
    return list(
        grouped(predictors, lambda each: (each.setup.method.sweeps, each.setup.nt)).values()
    )


def _certify(rows: list[DesignRow], predictors: list[Predictor], spectrum: Spectrum) -> list[Note]:
    from mgrit_bounds.studies.bound.proof import annotate  # the exact algebra loads slowly

    written = []
    for row, predictor in zip(rows, predictors, strict=True):
        plain: BoundRow = bound_row(predictor, spectrum.assess(predictor))
        before = set(plain)
        written += annotate(plain, predictor, spectrum.as_region, True, None)
        row.update({key: value for key, value in plain.items() if key not in before})  # type: ignore[typeddict-item]
    return written
