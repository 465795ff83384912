"""`lfa`: what MGRIT does to advection, by Fourier analysis in space and time."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, Numbers, fractions, integer
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import lfa_schemes
from mgrit_bounds.studies.lfa_notes import explain
from mgrit_bounds.studies.lfa_result import LfaResult
from mgrit_bounds.studies.lfa_schemes import CORRECTED, REDISCRETISED, Discretisation
from mgrit_bounds.studies.method import (
    DEFAULT_RELAX,
    Relaxations,
    coarsening_factors,
    refuse,
    relaxation_sweeps,
)
from mgrit_bounds.studies.result import Row
from mgrit_bounds.theory.iteration import Iteration
from mgrit_bounds.theory.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.transport import Measure, Transport
from mgrit_bounds.theory.two_level import phi
from mgrit_bounds.theory.worst_frequency import Peaks, among, frequencies, over_all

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
        from mgrit_bounds.studies.lfa_stencil import read_space

        space = read_space(points, problem=problem, **differences)
        discretisation = lfa_schemes.read_lines(fine, coarse, space)
        points, remarks = space.nx, space.notes
    _check_size(len(cfls) * len(factors) * len(sweeps), points)
    if run:
        from mgrit_bounds.studies.lfa_runs import Runs

        runs = Runs.of(discretisation, factors, points, nt, seed)
    else:
        refuse({"--nt": nt, "--seed": seed}, "it concerns only the run. Add --run")

    found: dict[int, list[list[Row]]] = {}
    with progress("k", len(factors)) as advance:
        for factor in factors:
            found[factor] = _analyse(discretisation, cfls, factor, sweeps, points)
            advance()
    cases = [(c, row) for j, c in enumerate(cfls) for rows in found.values() for row in rows[j]]
    if run:
        with progress("run", len(cases)) as advance:
            for exact, row in cases:
                row |= runs.observe(exact, row["k"], row["relax"], row["rho"])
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


def _analyse(
    discretisation: Discretisation,
    cfls: list[Fraction],
    k: int,
    sweeps: list[int],
    nx: int | None,
) -> list[list[Row]]:
    """For each CFL number, the rows of its relaxations."""
    transport = discretisation.transport(cfls, k)
    factors: list[Measure] = [partial(phi, sweeps=count) for count in sweeps]
    norms: list[Measure] = [partial(_all_points, sweeps=count) for count in sweeps]
    growths: list[Measure] = [partial(_fine_growth, k=k), _coarse_growth]
    if nx is None:
        smooth = np.array([limit.worst for limit in transport.limits])
        limits = [smooth] * len(sweeps) + [smooth * np.sqrt(k)] * len(sweeps)
        found = over_all(transport, factors + norms, limits)
        found += among(transport, growths, frequencies(transport, None))
    else:
        found = among(transport, factors + norms + growths, frequencies(transport, nx))
    *peaks, fine_growth, coarse_growth = found
    rhos, all_points = peaks[: len(sweeps)], peaks[len(sweeps) :]

    cures = rhos if discretisation.coarse == CORRECTED else None
    if discretisation.coarse == REDISCRETISED and (cured := discretisation.corrected(cfls, k)):
        cures = _rho(cured, factors, nx)
    rows: list[list[Row]] = [[] for _ in cfls]
    for j, count in enumerate(sweeps):
        theta = transport.slowest(np.arange(len(cfls)), rhos[j].omega)
        for case, limit in enumerate(transport.limits):
            rho = float(rhos[j].value[case])
            rows[case].append(
                {
                    "fine": discretisation.fine,
                    "coarse": discretisation.coarse,
                    "cfl": float(cfls[case]),
                    "k": k,
                    "relax": Iteration(count).relax,
                    "nx": nx,
                    "rho": rho,
                    "omega": float(rhos[j].omega[case]) if rho else None,
                    "theta": float(theta[case]) if rho else None,
                    "norm": float(all_points[j].value[case]),
                    "characteristic_floor": limit.floor,
                    "smooth_limit": limit.worst,
                    "order_on_characteristic": limit.order_on,
                    "order_off_characteristic": limit.order_off,
                    "order_worst": limit.order_worst,
                    "rho_corrected": None if cures is None else float(cures[j].value[case]),
                    "fine_stable": not fine_growth.value[case],
                    "coarse_stable": not coarse_growth.value[case],
                    "verdict": "converges" if rho < 1 else "stalls" if rho == 1 else "diverges",
                }
            )
    return rows


def _rho(transport: Transport, factors: list[Measure], nx: int | None) -> list[Peaks]:
    if nx is not None:
        return among(transport, factors, frequencies(transport, nx))
    limit = np.array([limit.worst for limit in transport.limits])
    return over_all(transport, factors, [limit] * len(factors))


def _all_points(modes: Modes, sweeps: int) -> Real:
    factor = phi(modes, sweeps)
    with np.errstate(all="ignore"):
        return np.where(factor == 0, 0.0, factor * modes.spread)


def _fine_growth(modes: Modes, k: int) -> Real:
    return np.where(np.abs(modes.ideal) <= 1 + k * ROUND_OFF, 0.0, 1.0)


def _coarse_growth(modes: Modes) -> Real:
    return np.where(modes.margin >= 0, 0.0, 1.0)
