"""The search of `design` against scipy's differential evolution, which shares no code with it."""

import numpy as np
from measure import finish, report
from scipy.optimize import differential_evolution

import mgrit_bounds as mb

# The fine scheme, k, CF-sweeps, family, stages, the ray's angle, and the largest |hλ|.
CASES = [
    ("sdirk22", 8, 1, "sdirk", 3, 0, 1e8),
    ("sdirk33", 4, 0, "sdirk", 2, 0, 1e8),
    ("sdirk34", 2, 1, "dirk", 2, 0, 1e8),
    ("backward-euler", 2, 0, "irk", 2, 0, 1e8),
    ("radau-iia5", 32, 2, "sdirk", 2, 45, 1e8),
    ("trapezoid", 4, 1, "dirk", 3, 0, 30),
    ("gauss4", 3, 0, "irk", 3, 70, 5),
    ("tr-bdf2", 16, 1, "sdirk", 4, 20, 1e8),
    ("rk4", 10, 0, "irk", 2, 80, 0.4),
]
IMAGINARY = 1j * np.geomspace(1e-2, 1e4, 400)[:, None]


def evolved(fine, k, sweeps, family, stages, angle, zmax):
    """The parameters are the logarithms of the poles' sizes, and P over Q term by term."""
    z = np.geomspace(1e-2 / k, zmax, 700)[:, None] * (
        np.exp(1j * np.radians(angle)) if angle else 1
    )
    ideal, poles = mb.scheme(fine).step.factor(z) ** k, 1 if family == "sdirk" else stages

    def bound(parameters):
        sizes = np.broadcast_to(np.exp(parameters[:poles]), (stages, parameters.shape[1]))
        pairs = stages // 2 if family == "irk" else 0
        factors = [(a, b * b) for a, b in zip(sizes[:pairs], sizes[pairs:], strict=False)]
        Q = np.zeros((stages + 1, parameters.shape[1]))
        Q[0] = 1
        for a, b in factors + [(gamma, 0) for gamma in sizes[2 * pairs :]]:
            Q = Q + a * np.roll(Q, 1, axis=0) + b * np.roll(Q, 2, axis=0)
        P = np.vstack([Q[0], Q[1] - 1, Q[2:] * parameters[poles:]])

        def coarse(x):
            powers = x ** np.arange(stages + 1)
            return (powers @ P) / (powers @ Q)

        growth = (np.abs(coarse(IMAGINARY)) - 1).max(axis=0)
        step = coarse(k * z)
        phi = np.abs(ideal**sweeps * (step - ideal)) / np.maximum(1 - np.abs(step), 1e-300)
        return np.where(growth > 1e-14, 1e3 + growth, np.minimum(phi.max(axis=0), 1e3))

    limits = [(-6, 1)] * poles + [(-4, 4)] * (stages - 1)
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-4}
    return min(differential_evolution(bound, limits, seed=seed, **options).fun for seed in range(3))


if __name__ == "__main__":
    for case in CASES:
        fine, k, sweeps, family, stages, angle, zmax = case
        options = {"family": family, "stages": stages, "axis": angle, "zmax": zmax}
        sup = mb.design(fine, k=k, relax="F" + "CF" * sweeps, **options).rows[0]["sup"]
        rival = evolved(*case)
        label = f"{fine}, k = {k}, {sweeps} sweeps, {family} {stages}, {angle}°: design / evolution"
        report(label, sup / rival, at_most=1.01, detail=f"{sup:.6g} against {rival:.6g}")
    finish()
