"""The options that give the user's own steps, in place of schemes and an operator."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypeAlias, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.given import GivenStep
from mgrit_bounds.integrators.repeated import repeated
from mgrit_bounds.keywords import Keyword, flags, part, refuse
from mgrit_bounds.notes import Note, counted
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.sources import Source, source_name
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.pairs import CoarseStepsOptions, coarse_step_count
from mgrit_bounds.studies.setups import SetupOptions
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

if TYPE_CHECKING:
    from mgrit_bounds.theory.spectra.own_steps import GivenSteps

StepSource: TypeAlias = Source | Matrix
"""A matrix, its file, or a `LinearOperator` with an adjoint."""

_ALSO_MEANT = (
    "coarse_steps",
    "mass",
    "dt",
    "tol",
    "max_iterations",
    "guess",
    "seed",
    "mpi",
    "comm",
)


class OwnStepOptions(TypedDict, total=False):
    """The linear part of the user's steppers."""

    fine_step: Annotated[
        StepSource | None,
        Keyword(
            "path, matrix or LinearOperator",
            "One fine step, in place of `fine` and the operator. `mass` then only gives the norm.",
        ),
    ]
    coarse_step: Annotated[
        StepSource | Sequence[StepSource] | None,
        Keyword(
            "path, matrix, LinearOperator or list",
            "One coarse step. On more than two levels, a list with that of each coarse level.",
        ),
    ]


class OwnProblem(NamedTuple):
    """A pair that only names the steps, and the spectrum that holds them."""

    pair: Pair
    spectrum: "GivenSteps"


def has_own_steps(options: Mapping[str, object]) -> bool:
    """Whether an option gives a step."""
    return options.get("fine_step") is not None or bool(_coarse_sources(options))


def read_own_steps(
    options: Mapping[str, object], setups: Sequence[Setup], *, has_scheme: bool
) -> OwnProblem:
    """The steps, if the other options have a meaning beside them."""
    from mgrit_bounds.operators.own_steps import OwnSteps
    from mgrit_bounds.theory.spectra.own_steps import GivenSteps

    meant = {*OwnStepOptions.__annotations__, *SetupOptions.__annotations__, *_ALSO_MEANT}
    refuse(
        {"FINE": has_scheme} | flags(options, *(name for name in options if name not in meant)),
        "the given steps take the place of schemes and operator. Leave it out",
    )
    fine, coarse, mass = options.get("fine_step"), _coarse_sources(options), options.get("mass")
    if fine is None or not coarse:
        missing = "--fine-step" if fine is None else "--coarse-step"
        raise InputError(f"{missing}: it is missing. Give the steps of both grids.")
    deepest = max((setup.factors for setup in setups), key=len)
    if options.get("k") is None or any(s.factors != deepest[: len(s.factors)] for s in setups):
        raise InputError("-k: a coarse step belongs to one k. Give that one, like -k 4.")
    if len(coarse) != len(deepest):
        raise InputError(
            f"--coarse-step: it gives {counted(len(coarse), 'step')}, for "
            f"{counted(len(deepest), 'coarse level')}. Give one for each, finest first, and set "
            "--levels to match."
        )
    count = coarse_step_count(part(CoarseStepsOptions, options))

    given = [(source_name(fine, "--fine-step"), fine)]
    for level, source in enumerate(coarse, 1):
        option = "--coarse-step" + f" {level}" * (len(coarse) > 1)
        given.append((source_name(source, option), source))
    norm = None if mass is None else (source_name(mass, "--mass"), mass)
    operator = OwnSteps(given, norm, for_symbol=setups[0].nt is None)
    names = ", ".join(dict.fromkeys(source_name(source, "coarse_step") for source in coarse))
    pair = Pair(
        GivenStep(source_name(fine, "fine_step")), repeated(GivenStep(names), count), deepest[0]
    )
    return OwnProblem(pair, GivenSteps(operator))


def idle_step_size(options: Mapping[str, object]) -> list[Note]:
    """A note on a `--dt` beside the user's own steps."""
    given = flags(options, "dt") if has_own_steps(options) else {}
    return idle.note(given, "The given steps have their size built in")


def _coarse_sources(options: Mapping[str, object]) -> list[object]:
    """A list of numbers or of rows is one matrix, and any other list has a step for each level."""
    given = options.get("coarse_step")
    if not isinstance(given, list | tuple):
        return [] if given is None else [given]
    return list(given) if not given or source_name(given[0], "") or _axes(given) > 2 else [given]


def _axes(source: object) -> int:
    if isinstance(source, list | tuple):
        return 1 + (_axes(source[0]) if source else 0)
    return len(getattr(source, "shape", ()))
