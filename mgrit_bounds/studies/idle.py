"""Notes on options that were given, but change nothing.

An option that contradicts another is refused instead, by `keywords.refuse`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from mgrit_bounds.keywords import is_given
from mgrit_bounds.method import is_best
from mgrit_bounds.notes import Note, warning

if TYPE_CHECKING:  # they load flint, which `coarsen` and `waveform` do without
    from mgrit_bounds.integrators.scheme import Scheme
    from mgrit_bounds.theory.propagators.setup import Setup


def note(options: Mapping[str, object], reason: str) -> list[Note]:
    """One note that names those of `options` that were given; no note if none was."""
    names = [option for option, value in options.items() if is_given(value)]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return [warning("idle-option", f"{listed} had no effect. {reason}.")] if names else []


def cycle(given: object, hierarchies: Iterable[Sequence[int]]) -> list[Note]:
    """`--cycle`, if each hierarchy of coarsening factors has two levels."""
    if any(len(factors) > 1 for factors in hierarchies):
        return []
    reason = "On two levels an F-cycle is the same as a V-cycle. Give --levels for more"
    return note({f"--cycle {given}" if isinstance(given, str) else "--cycle": given}, reason)


def method_options(setups: Sequence["Setup"], cycle_given: object, c_weight: object) -> list[Note]:
    """`--cycle` on two levels, and `--c-weight` without a C-sweep."""
    notes = cycle(cycle_given, (setup.factors for setup in setups))
    if not any(setup.method.sweeps for setup in setups):
        notes += note({"--c-weight": c_weight}, "F-relaxation has no C-sweep to weight")
    return notes


def estimate(setups: Sequence["Setup"], given: object, c_weight: object) -> list[Note]:
    """`--estimate` in the rows whose C-weight is searched for."""
    if given in (None, "exact") or not is_best(c_weight):
        return []
    rows = "" if all(setup.method.sweeps for setup in setups) else " in the rows with a C-sweep"
    text = f"--estimate had no effect{rows}. No estimate holds with a weight, so φ is the norm."
    return [warning("idle-option", text)]


def lead_in(given: "Scheme | None", fines: Iterable["Scheme"]) -> list[Note]:
    """`--lead-in`, if it names the fine scheme."""
    if given is None or any(fine != given for fine in fines):
        return []
    return note({"--lead-in": given}, "It is the fine scheme itself")
