"""Coarse schemes that are designed for the set-ups of a search, beside those of the catalogue."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from mgrit_bounds.integrators.function import COMPLEX_SOLVE
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.notes import Note, explanation
from mgrit_bounds.studies.advise.candidate import Candidate, Offer, Rated, Task
from mgrit_bounds.studies.advise.integrators import PricedScheme
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.theory.design.family import Family
from mgrit_bounds.theory.design.model import Model
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Spectrum

if TYPE_CHECKING:
    from mgrit_bounds.theory.design.best import Designer

_LARGER = (Family("sdirk", 2), Family("irk", 2), Family("sdirk", 3))
_TYPICAL_BOUND = 0.003  # of those families
_MODES = 100
_SHARING_LOSS = 1.03
"""A θ that is already in the search serves a set-up if it raises the bound by no more."""


class _Designed(PricedScheme):
    """Its name is text that every command reads, and may be too long for a table."""

    @property
    def short_name(self) -> str:
        return self.scheme.name


def has_plain_modes(spectrum: Spectrum, nt: int) -> bool:
    """Whether each mode is one number hλ, unlike those of IMEX pairs and second-order systems."""
    sample = spectrum.sample(nt)
    return sample.commutes and sample.z.dtype.kind in "fc"


def theta_candidates(
    task: Task, rivals: list[PricedScheme], setups: list[Setup], spectrum: Spectrum
) -> list[Candidate]:
    """Each set-up with the θ-method that is designed for it."""

    @cache
    def theta_method(thousandths: int) -> PricedScheme:
        name = f"theta:theta={thousandths / 1000}"  # which has the R of this single stage
        found = Scheme(name, Tableau([[f"{thousandths}/1000"]], [1], name=name))
        return _Designed(name, found, _price(rivals, 1))

    groups = _thetas(task, setups, spectrum)
    return [c for theta, group in groups for c in task.candidates([theta_method(theta)], group)]


def larger_designs(
    task: Task, rivals: list[PricedScheme], setups: list[Setup], spectrum: Spectrum
) -> list[Offer]:
    """A scheme of each larger family for each relaxation. The likely winners come first."""
    from mgrit_bounds.theory.design.best import Designer

    groups = grouped(setups, lambda setup: setup.method.sweeps)
    designers = cache(lambda setup: Designer([task.predictor(task.fine, setup)], spectrum))
    return [
        partial(_designed, family, task, rivals, groups[sweeps], designers)
        for sweeps in sorted(groups, reverse=True)
        for family in sorted(_LARGER, key=lambda family: _price(rivals, family.stages))
    ]


def _designed(
    family: Family,
    task: Task,
    rivals: list[PricedScheme],
    setups: list[Setup],
    designers: Callable[[Setup], "Designer"],
    to_beat: float,
) -> list[Candidate]:
    """The set-ups with the family's best scheme, unless a draft shows that all cost too much."""
    from mgrit_bounds.studies.design.forms import function_text

    def may_win(draft: Scheme, gain: float) -> bool:
        pairs = sum(pole.imag > 0 for pole in draft.step.poles) if family.kind == "irk" else 0
        cost = _price(rivals, family.stages + (COMPLEX_SOLVE - 2) * pairs)
        drafts = task.candidates([PricedScheme("draft", draft, cost)], setups)
        screen = Screen(designer.spectrum.sample(task.nt), drafts, gain)
        floors = (lambda each: 1), screen.least_iterations, screen.by_coarsest_level
        return any(all(each.cost(floor(each)) <= to_beat for floor in floors) for each in drafts)

    # A search is too dear for each set-up. It is made for the one likely to be fastest.
    stand_in = replace(task.fine, cost=_price(rivals, family.stages))
    likely = min(
        task.candidates([stand_in], setups), key=lambda c: c.cost(c.iterations(_TYPICAL_BOUND))
    )
    designer = designers(likely.setup)
    if (best := designer.best(family, may_win)) is None:
        return []
    text = function_text(cast(RungeKuttaScheme, best)).replace(" ", "")
    return task.candidates([_Designed(f"R={text}", best, _price(rivals, best.cost or 1))], setups)


def _price(rivals: list[PricedScheme], solves: float) -> float:
    """A solve costs what backward Euler does. With `--cost coarse=X`, every scheme costs X."""
    if len({each.cost for each in rivals}) == 1:
        return rivals[0].cost
    return solves * next((r.cost for r in rivals if r.scheme.name == "backward-euler"), 1.0)


def designed_notes(best: Sequence[Rated]) -> Iterator[Note]:
    """What the designed schemes among the rows are."""
    for rated in best:
        coarse, relax = rated.candidate.coarse, rated.candidate.setup.method.relax
        if not isinstance(coarse, _Designed) or (tableau := coarse.scheme.tableau) is None:
            continue
        text = (
            "The θ-methods were designed for this problem. Each costs one solve, as the tableau "
            "A = [[θ]], b = [1]. The command design shows how they fare off its spectrum."
        )
        if tableau.stages > 1:
            text = (
                f"{coarse.short_name} for {relax} has A = {tableau.A.tolist()} and "
                f"b = {tableau.b.tolist()}. Other commands take it as '{coarse.name}'."
            )
        yield explanation("designed-scheme", text)


@np.errstate(all="ignore")
def _thetas(
    task: Task, setups: list[Setup], spectrum: Spectrum
) -> Iterator[tuple[int, list[Setup]]]:
    """The best θ in thousandths for each k and relaxation, on two levels and on more."""
    z = spectrum.sample(task.nt).thinned(_MODES).z
    z = z if z.imag.any() else z.real
    known = [500, 1000]  # the catalogue has these

    def bounds(model: Model, thousandths: Sequence[int]) -> list[float]:
        Q = np.c_[np.ones(len(thousandths)), np.divide(thousandths, 1000)]
        return list(np.fmin(model.values(Q - [0, 1], Q).max(axis=1), np.inf))

    groups = grouped(setups, lambda s: (s.method.k, s.method.sweeps, s.method.levels > 2))
    for group in reversed(groups.values()):
        model = Model.of([task.predictor(task.fine, group[len(group) // 2])], z)
        rough = range(500, 1001, 20)
        centre = rough[np.argmin(bounds(model, rough))]
        tried = [*known, *range(max(centre - 18, 500), min(centre + 19, 1000))]
        values = np.array(bounds(model, tried))
        values[: len(known)] /= _SHARING_LOSS
        theta = tried[values.argmin()]
        known += [theta] * (theta not in known)
        if theta not in known[:2]:
            yield theta, group
