"""The rows of `lfa` for one coarsening factor, with all CFL numbers analysed together."""

from fractions import Fraction
from functools import partial
from typing import Literal, NotRequired, TypedDict

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import relaxation_name
from mgrit_bounds.studies.lfa.schemes import CORRECTED, REDISCRETISED, Discretisation
from mgrit_bounds.theory.fourier.transport import Measure, Transport
from mgrit_bounds.theory.fourier.worst_frequency import Peaks, among, frequencies, over_all
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.two_level import phi

_JUST_BEYOND = 1 + 1e-9
_CASES_AT_ONCE = 256


class RunKeys(TypedDict, total=False):
    """The keys that a run adds to a row."""

    observed_max: float
    observed_mean: float
    agrees: bool | None
    iterations: int
    residuals: list[float]
    ratios: list[float]
    nt: int
    run_nx: int


class LfaRow(RunKeys):
    """The analysis of one CFL number, k and relaxation."""

    fine: str
    coarse: str
    cfl: float
    k: int
    relax: str
    nx: int | None
    rho: float
    omega: float | None
    theta: float | None
    norm: float
    characteristic_floor: float
    smooth_limit: float
    order_on_characteristic: int | None
    order_off_characteristic: int | None
    order_worst: int | None
    rho_corrected: float | None
    fine_stable: bool
    coarse_stable: bool
    verdict: Literal["converges", "stalls", "diverges"]
    problem: NotRequired[str]


def analyse(
    discretisation: Discretisation, cfls: list[Fraction], k: int, sweeps: list[int], nx: int | None
) -> list[list[LfaRow]]:
    """For each CFL number, the rows of its relaxations."""
    transport = discretisation.transport(cfls, k)
    factors: list[Measure] = [partial(phi, sweeps=count) for count in sweeps]
    norms: list[Measure] = [partial(_all_points, sweeps=count) for count in sweeps]
    found = _worst(transport, factors, norms, nx)
    rhos, all_points = found[: len(sweeps)], found[len(sweeps) :]
    fine_stable, coarse_stable = _stability(transport, rhos[0], nx)
    cures = rhos if discretisation.coarse == CORRECTED else None
    if discretisation.coarse == REDISCRETISED and (cured := discretisation.corrected(cfls, k)):
        cures = _worst(cured, factors, [], nx)

    rows: list[list[LfaRow]] = [[] for _ in cfls]
    for j, count in enumerate(sweeps):
        relax = relaxation_name(count)
        theta = transport.slowest(np.arange(len(cfls)), rhos[j].omega)
        for case, limit in enumerate(transport.limits):
            rho = float(rhos[j].value[case])
            rows[case].append(
                {
                    "fine": discretisation.fine,
                    "coarse": discretisation.coarse,
                    "cfl": float(transport.speeds[case]),
                    "k": k,
                    "relax": relax,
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
                    "fine_stable": fine_stable[case],
                    "coarse_stable": coarse_stable[case],
                    "verdict": "converges" if rho < 1 else "stalls" if rho == 1 else "diverges",
                }
            )
    return rows


def _worst(
    transport: Transport, factors: list[Measure], norms: list[Measure], nx: int | None
) -> list[Peaks]:
    if nx is not None:
        return among(transport, factors + norms, frequencies(transport, nx))
    smooth = np.array([limit.worst for limit in transport.limits])
    limits = [smooth] * len(factors) + [smooth * np.sqrt(transport.k)] * len(norms)
    return over_all(transport, factors + norms, limits)


def _stability(transport: Transport, rho: Peaks, nx: int | None) -> tuple[list[bool], list[bool]]:
    """For each case, whether |Φ| ≤ 1 and whether |Ψ| ≤ 1 on every mode."""
    growths: list[Measure] = [
        lambda modes: np.where(np.abs(modes.ideal) <= 1 + transport.k * ROUND_OFF, 0.0, 1.0),
        lambda modes: np.where(modes.margin >= 0, 0.0, 1.0),
    ]
    omega = frequencies(transport, nx)
    fine, coarse = (peaks.value == 0 for peaks in among(transport, growths, omega))
    if nx is None:  # a band of growth may be too narrow for the samples
        for first in range(0, fine.size, _CASES_AT_ONCE):
            stable = first + np.flatnonzero(fine[first : first + _CASES_AT_ONCE])
            fine[transport.grows_between(stable, omega)] = False
        # The search for ρ has found those of the coarse step.
        beyond = np.minimum(rho.omega * _JUST_BEYOND, np.pi)
        coarse &= transport.modes(np.arange(beyond.size), beyond).margin >= 0
    return fine.tolist(), coarse.tolist()


def _all_points(modes: Modes, sweeps: int) -> Real:
    factor = phi(modes, sweeps)
    with np.errstate(all="ignore"):
        return np.where(factor == 0, 0.0, factor * modes.spread)
