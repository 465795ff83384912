"""The options that name the fine and the coarse scheme, and their keys in a row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, NotRequired, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, integer
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.integrators.repeated import MAX_SUBSTEPS, repeated, substeps
from mgrit_bounds.keywords import Keyword, refuse
from mgrit_bounds.notes import Note
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.theory.propagators.pair import Pair

DEFAULT_LEAD_IN_STEPS = 2
_SMALLEST_SCALE = 1e-10


class LeadInOptions(TypedDict, total=False):
    """A second fine scheme, which damps what the first one leaves."""

    lead_in: Annotated[
        SchemeLike | None,
        Keyword("scheme", "The scheme for the first fine steps of each coarse step."),
    ]
    lead_in_steps: Annotated[
        Number | None, Keyword("int", "How many steps the lead-in takes. By default two.")
    ]


class CoarseStepsOptions(TypedDict, total=False):
    """How finely the coarse scheme crosses a coarse interval."""

    coarse_steps: Annotated[
        Number | None, Keyword("int", "The coarse scheme's steps in each interval. By default one.")
    ]


class PairOptions(LeadInOptions, CoarseStepsOptions, total=False):
    """The schemes beside the fine one."""

    coarse: Annotated[
        SchemeLike | None, Keyword("scheme", "The scheme on the coarse grids. By default `fine`.")
    ]


class PairKeys(TypedDict):
    """The keys of a row that name the schemes."""

    fine: str
    coarse: str
    coarse_steps: NotRequired[int]
    lead_in: NotRequired[str]
    lead_in_steps: NotRequired[int]


def read_pairs(fines: Sequence[SchemeLike], options: PairOptions, smallest_k: int) -> list[Pair]:
    """A pair for each fine scheme, at the smallest k."""
    steps, names = (
        lead_in_length(options, smallest_k),
        (options.get("coarse"), options.get("lead_in")),
    )
    coarse, lead = (None if name is None else scheme(name) for name in names)
    pairs = [Pair(fine, coarse or fine, smallest_k, lead, steps) for fine in map(scheme, fines)]
    for pair in pairs:
        pair.coarse.check_coarse()
        for each in filter(None, (pair.fine, pair.coarse, lead)):
            if each.equation_order == 2 and options.get("second_order"):
                continue
            if (scale := each.step.scales[0]) < _SMALLEST_SCALE:
                raise InputError(
                    f"{each.name}: R has a zero or pole at |z| = {scale:.1g}, too near 0 to tell "
                    "R from 1 in double precision. Look for a huge entry in the tableau."
                )
    count = coarse_step_count(options)
    if smallest_k == count == 1 and all(pair.fine_schemes == [(pair.coarse, 1)] for pair in pairs):
        raise InputError(
            "-k: 1 with the same scheme on both grids is sequential stepping. "
            "Give at least 2, or a cheaper scheme with --coarse."
        )
    return [replace(pair, coarse=repeated(pair.coarse, count)) for pair in pairs]


def coarse_step_count(options: CoarseStepsOptions) -> int:
    """The value of `--coarse-steps`."""
    given = options.get("coarse_steps")
    return 1 if given is None else integer(given, "--coarse-steps", least=1, most=MAX_SUBSTEPS)


def lead_in_length(options: LeadInOptions, smallest_k: int) -> int:
    """How many of the k fine steps the lead-in scheme takes; 0 without one."""
    given = options.get("lead_in_steps")
    if options.get("lead_in") is None:
        refuse({"--lead-in-steps": given}, "it needs --lead-in. Name a scheme there")
        return 0
    steps = integer(DEFAULT_LEAD_IN_STEPS if given is None else given, "--lead-in-steps", least=1)
    if steps > smallest_k:
        raise InputError(
            f"--lead-in-steps: {steps} steps do not fit into k = {smallest_k}. "
            "Take fewer, or raise -k."
        )
    return steps


def pair_keys(pair: Pair) -> PairKeys:
    """The names of the schemes, and the length of a lead-in."""
    keys = PairKeys(fine=pair.fine.name, coarse=pair.coarse.name)
    if (count := substeps(pair.coarse)[1]) > 1:
        keys["coarse_steps"] = count
    if pair.lead_in is not None:
        keys["lead_in"], keys["lead_in_steps"] = pair.lead_in.name, pair.lead_in_steps
    return keys


def coarse_label(row: Mapping[str, object]) -> str:
    """The coarse scheme of a row, with its steps in an interval if there are several."""
    return (
        f"{row['coarse']} × {row['coarse_steps']}" if "coarse_steps" in row else str(row["coarse"])
    )


def pair_notes(pairs: Iterable[Pair]) -> list[Note]:
    """How the schemes were read and rounded."""
    return scheme_notes(each for pair in pairs for each in (pair.fine, pair.coarse, pair.lead_in))
