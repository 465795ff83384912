"""The subject of a bound: what is stepped, and by which schemes.

The options give it in one of three ways: as the user's own steps, as their factors, or as schemes
on a spectrum, which an IMEX pair splits in two.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.integrators.given import GivenStep
from mgrit_bounds.integrators.repeated import repeated
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.keywords import flags, part, refuse
from mgrit_bounds.notes import Note
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.own_steps import (
    OwnStepOptions,
    has_own_steps,
    idle_step_size,
    read_own_steps,
)
from mgrit_bounds.studies.pairs import (
    LeadInOptions,
    PairOptions,
    coarse_step_count,
    pair_notes,
    read_pairs,
)
from mgrit_bounds.studies.spectrum import SpectrumOptions, factor_names, read_spectrum
from mgrit_bounds.studies.split import SplitOptions, read_split, schemes_of, unsplit_notes
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Spectrum

SpectrumOf: TypeAlias = Callable[[Sequence[Scheme]], Spectrum]
"""`spectrum_for`, with the options given."""


class SubjectOptions(PairOptions, SplitOptions, OwnStepOptions, total=False):
    """Every keyword that describes schemes, steps or modes."""


def read_subject(
    fines: Sequence[SchemeLike], options: Mapping[str, object], setups: list[Setup]
) -> tuple[list[Pair], Spectrum]:
    """A pair for each fine scheme, and the spectrum that they share."""
    if has_own_steps(options):
        pair, steps = read_own_steps(options, setups, has_scheme=bool(fines))
        return [pair], steps
    pairs = _read_pairs(fines, options, setups)
    return pairs, spectrum_for(schemes_of(pairs), options)


def spectrum_for(schemes: Sequence[Scheme], options: Mapping[str, object]) -> Spectrum:
    """The modes as these schemes step them: in two parts if an IMEX pair is among them."""
    split = read_split(part(SplitOptions, options), schemes)
    return split or read_spectrum(**part(SpectrumOptions, options))


def input_notes(
    options: Mapping[str, object], pairs: list[Pair], setups: list[Setup], spectrum: Spectrum
) -> list[Note]:
    """How the schemes were read, and which options had no effect."""
    return [
        *unsplit_notes(spectrum, schemes_of(pairs)),
        *pair_notes(pairs),
        *idle_step_size(options),
        *idle.method_options(setups, options["cycle"], options["c_weight"]),
        *idle.estimate(setups, options["estimate"], options["c_weight"]),
        *idle.lead_in(pairs[0].lead_in, (pair.fine for pair in pairs)),
    ]


def _read_pairs(
    fines: Sequence[SchemeLike], options: Mapping[str, object], setups: list[Setup]
) -> list[Pair]:
    """The pairs of schemes, or the two steps whose factors are given."""
    k, given = min(setup.method.k for setup in setups), part(SubjectOptions, options)
    names = factor_names(given)
    if names is None and not fines:
        raise InputError(
            "FINE is missing. Name a scheme, like sdirk22, or give --fine-step or --fine-factors."
        )
    if names is None:
        return read_pairs(fines, given, k)
    unused = flags(options, "coarse", *LeadInOptions.__annotations__, "plane", "certify", "digits")
    refuse(
        {"FINE": bool(fines)} | unused,
        "the factors take the place of schemes and spectrum. Leave it out",
    )
    if any(setup.method.levels > 2 for setup in setups):
        raise InputError("--levels: the factors describe two levels only. Leave it out.")
    if any(setup.method.k != k for setup in setups):
        raise InputError("-k: the coarse factors belong to one k. Give that one, like -k 4.")
    return [Pair(GivenStep(names[0]), repeated(GivenStep(names[1]), coarse_step_count(given)), k)]
