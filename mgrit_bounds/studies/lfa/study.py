"""`lfa`: what MGRIT does to advection, by Fourier analysis in space and time."""

from collections.abc import Mapping, Sequence
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, Numbers, fractions, integer
from mgrit_bounds.keywords import refuse
from mgrit_bounds.method import DEFAULT_RELAX, Relaxations, coarsening_factors, relaxation_sweeps
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.studies.lfa import schemes as lfa_schemes
from mgrit_bounds.studies.lfa.notes import explain
from mgrit_bounds.studies.lfa.result import LfaResult
from mgrit_bounds.studies.lfa.rows import analyse
from mgrit_bounds.studies.lfa.schemes import Discretisation
from mgrit_bounds.studies.result import Row

DEFAULT_K = "2,4,8"
MIN_CFL, MAX_CFL = 1e-6, 1e6
MAX_NX = 10**7
MAX_ROWS = 100_000
MAX_MODES = 10**9


def lfa(
    fine: Any,
    *,
    cfl: Numbers | None = None,
    coarse: Any = None,
    k: Numbers | None = None,
    relax: Relaxations | None = None,
    nx: Number | None = None,
    problem: str | None = None,
    upwind: Number | None = None,
    stencil: Numbers | Mapping[int, Number] | None = None,
    diffusion: Number | None = None,
    peclet: Number | None = None,
    run: bool = False,
    nt: Number | None = None,
    seed: Number | None = None,
) -> LfaResult:
    """The two-level convergence factor on periodic advection, and the modes that set it.

    `fine` is "semi-lagrangian:order=P", or a Runge–Kutta scheme on the differences that `problem`,
    `upwind` or `stencil` give. `coarse` is "rediscretised", "corrected", "ideal" or a scheme.
    There is a row for each CFL number, k and relaxation. `run` adds what the solver measures.

    >>> lfa("semi-lagrangian:order=3", cfl=0.8, k=4).rows[0]["characteristic_floor"]
    3.0
    """
    if cfl is None:
        raise InputError("--cfl: the CFL number is missing. Give one, as in --cfl 0.8.")
    cfls = list(dict.fromkeys(fractions(cfl, "--cfl", least=MIN_CFL, most=MAX_CFL)))
    factors = coarsening_factors(DEFAULT_K if k is None else k)
    sweeps = relaxation_sweeps(DEFAULT_RELAX if relax is None else relax)
    points = None if nx is None else integer(nx, "--nx", least=2, most=MAX_NX)
    differences = {"upwind": upwind, "stencil": stencil, "diffusion": diffusion, "peclet": peclet}
    discretisation: Discretisation
    remarks: Sequence[str] = ()
    if lfa_schemes.is_semi_lagrangian(fine):
        given = {f"--{name}": x for name, x in {"problem": problem, **differences}.items()}
        refuse(given, "semi-Lagrangian steps take no differences in space. Leave it out")
        discretisation = lfa_schemes.read_characteristics(fine, coarse)
    else:
        from mgrit_bounds.studies.lfa.stencil import read_space

        space = read_space(points, problem=problem, **differences)
        discretisation = lfa_schemes.read_lines(fine, coarse, space)
        points = space.nx
        remarks = [*space.notes, *scheme_notes(discretisation.schemes)]
    _check_size(len(cfls) * len(factors) * len(sweeps), points)
    if run:
        from mgrit_bounds.studies.lfa.runs import Runs

        runs = Runs.of(discretisation, factors, points, nt, seed)
    else:
        refuse({"--nt": nt, "--seed": seed}, "it concerns only the run. Add --run")

    found: dict[int, list[list[Row]]] = {}
    with progress("k", len(factors)) as advance:
        for factor in factors:
            found[factor] = analyse(discretisation, cfls, factor, sweeps, points)
            advance()
    cases = [(c, row) for j, c in enumerate(cfls) for rows in found.values() for row in rows[j]]
    if run:
        with progress("run", len(cases)) as advance:
            for exact, row in cases:
                row |= runs.observe(exact, row)
                advance()
    notes = [*explain(discretisation, cases), *remarks]
    return LfaResult([row for _, row in cases], notes, discretisation, cfls)


def _check_size(rows: int, nx: int | None) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"--cfl: with -k and --relax it makes {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Give fewer values."
        )
    if nx is not None and rows * nx > MAX_MODES:
        raise InputError(
            f"--nx: {rows:,} rows of {nx:,} modes are more than {MAX_MODES:,} in all. "
            "Leave out --nx to cover all ω."
        )
