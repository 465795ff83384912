"""The winning set-up as the calls of XBraid or of PyMGRIT."""

import json
import math
import textwrap
from collections.abc import Callable
from dataclasses import replace

from mgrit_bounds.integrators.catalogue import names
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.studies.advise.candidate import Rated
from mgrit_bounds.studies.advise.cost import Library as Library
from mgrit_bounds.studies.advise.setups import LEAST_STEPS

_WIDTH = 76
_NO_RESIDUAL = (
    "Do not call braid_SetResidual: it changes the coarse-grid correction, and the bound no "
    "longer holds."
)


def xbraid(rated: Rated, dt: float | None) -> list[str]:
    """C, for between braid_Init and braid_Drive. Level -1 stands for every level."""
    setup, task = rated.candidate.setup, rated.candidate.task
    factors, method = setup.factors, setup.method
    own = [(level, k) for level, k in enumerate(factors) if k != factors[-1]]
    calls = [
        (f"MaxLevels(core, {len(factors) + 1})", "the finest included"),
        (f"MinCoarse(core, {LEAST_STEPS})", "least steps on the coarsest level"),
        (f"CFactor(core, -1, {factors[-1]})", "coarsening factor k"),
        *((f"CFactor(core, {level}, {k})", f"k on level {level}") for level, k in own),
        (f"NRelax(core, -1, {method.sweeps})", f"CF sweeps: {method.relax}-relaxation"),
        (f"CRelaxWt(core, -1, {method.c_weight!r})", "weight of C-relaxation"),
        *([("FMG(core)", "F-cycles")] if setup.method.f_cycle else []),
        ("Skip(core, 0)", "relax in the first cycle too"),
        ("TemporalNorm(core, 2)", "2-norm over time"),
        (f"RelTol(core, {task.tol!r})", "relative to the first residual"),
        # One cycle finds the last residual. XBraid complains if that is the last one allowed.
        (f"MaxIter(core, {rated.iterations + 2})", "one to see the residual, one spare"),
    ]
    span = "" if dt is None else f" and tstop - tstart = {task.nt * dt!r}"
    usage = (
        f"Call braid_Init with ntime = {task.nt}{span}. In your step routine, take the coarse "
        "scheme where braid_StepStatusGetLevel gives a level above 0."
    )
    return [
        "/*",
        *(f" * {line}" for line in _preamble(_run_by("xbraid", rated), usage)),
        *(f" * {line}" for line in textwrap.wrap(_NO_RESIDUAL, _WIDTH)),
        " */",
        *(f"{f'braid_Set{call};':<37} /* {meaning} */" for call, meaning in calls),
    ]


def pymgrit(rated: Rated, dt: float | None) -> list[str]:
    """Python, up to the call of `solve`. PyMGRIT's tolerance is absolute, so it is scaled."""
    setup, task = rated.candidate.setup, rated.candidate.task
    factors, method = setup.factors, setup.method
    strides = [math.prod(factors[: level + 1]) for level in range(len(factors))]
    usage = (
        "FineProblem and CoarseProblem are your Application classes, which step with these "
        f"schemes{', and dt is your fine step' if dt is None else ''}. Then call mgrit.solve()."
    )
    return [
        *(f"# {line}" for line in _preamble(_run_by("pymgrit", rated), usage)),
        "import numpy as np",
        "from pymgrit.core.mgrit import Mgrit",
        "",
        f"t = {'dt' if dt is None else repr(dt)} * np.arange({task.nt + 1})  # {task.nt} steps",
        "problem = [",
        "    FineProblem(t_interval=t),",
        *(f"    CoarseProblem(t_interval=t[::{stride}])," for stride in strides),
        "]",
        "mgrit = Mgrit(",
        "    problem=problem,",
        f"    cf_iter={method.sweeps},  # {method.relax}-relaxation",
        f"    weight_c={method.c_weight!r},",
        f'    cycle_type="{"F" if setup.method.f_cycle else "V"}",',
        "    nested_iteration=False,",
        f"    max_iter={rated.iterations},",
        ")",
        "# PyMGRIT's tol is absolute. Make it relative to the first residual.",
        "mgrit.f_relax(lvl=0)",
        "mgrit.convergence_criterion(iteration=0)",
        f"mgrit.tol = {task.tol!r} * mgrit.conv[0]",
    ]


WRITERS: dict[Library, Callable[[Rated, float | None], list[str]]] = {
    "xbraid": xbraid,
    "pymgrit": pymgrit,
}


def _run_by(library: Library, rated: Rated) -> Rated:
    """The same set-up at the library's costs, whichever it was ranked for."""
    candidate, task = rated.candidate, rated.candidate.task
    task = replace(task, machine=replace(task.machine, library=library))
    return rated._replace(candidate=task.candidates([candidate.coarse], [candidate.setup])[0])


def _preamble(rated: Rated, usage: str) -> list[str]:
    candidate, task = rated.candidate, rated.candidate.task
    summary = (
        f"Settings from mgrit-bounds advise. Convergence factor at most {rated.sup:.4g}, "
        f"iterations at most {rated.iterations}, processors in time: "
        f"{task.machine.busy(candidate.setup)}. A model estimates a speed-up of "
        f"{rated.speedup:.3g}{'' if rated.speedup > 1 else ', which is no gain'}."
    )
    return [
        *textwrap.wrap(summary, _WIDTH),
        f"Fine scheme:   {_inert(task.fine.name)}",
        f"Coarse scheme: {_inert(candidate.coarse.name)}",
        *_coarse_details(candidate.coarse.scheme),
        *_lead_in(rated),
        *textwrap.wrap(usage, _WIDTH),
    ]


def _coarse_details(coarse: Scheme) -> list[str]:
    """Its steps in an interval, and its Butcher tableau if the catalogue does not hold that."""
    single, count = substeps(coarse)
    lines = [f"It takes {count} equal steps in each step of a coarse level."] * (count > 1)
    if single.tableau is not None and single.name not in names():
        explicit = single.tableau.explicit
        halves = {"implicit": single.tableau, "explicit": explicit} if explicit else {}
        for kind, half in (halves or {"Butcher": single.tableau}).items():
            rows = [f"A[{i}] = {row}" for i, row in enumerate(half.A.tolist())]
            lines += [f"Its {kind} tableau:", *rows, f"b = {half.b.tolist()}"]
    return [part for line in lines for part in textwrap.wrap(line, _WIDTH, subsequent_indent="  ")]


def _lead_in(rated: Rated) -> list[str]:
    task, k = rated.candidate.task, rated.candidate.setup.method.k
    if task.lead_in is None:
        return []
    return [
        f"Lead-in:       {_inert(task.lead_in.name)}",
        f"It takes the first {task.lead_in_steps} of every {k} steps on the finest level.",
    ]


def _inert(text: str) -> str:
    """A user's text in quotes and in ASCII, with nothing that could end a comment or a line."""
    return json.dumps(text).replace("*", r"\u002a").replace("?", r"\u003f")
