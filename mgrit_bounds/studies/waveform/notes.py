"""The notes of `waveform`: what its figures mean, and what to try when a run fails."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion, MassMatrix
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.waveform.options import DEFAULT_OMEGA, Experiment
from mgrit_bounds.studies.waveform.result import WaveformRow

_BRISK = 0.6  # a factor that gains eight digits in some 36 cycles
_LISTED = 4


def notes(setup: Experiment, rows: list[WaveformRow]) -> list[Note]:
    """Failures and remedies first, then the meaning of the columns."""
    failures = [row for row in rows if row["converged"] is False]
    found = []
    if failures:
        found.append(warning("not-converged", _failure(setup, failures)))
        found += _remedies(setup, failures)
    elif setup.predict_only and all(row["predicted"] >= 1 for row in rows):
        found.append(remark("better-factor", _better_factor(setup, setup.levels[0])))
    if not setup.predict_only:
        found.append(
            explanation(
                "final-error", "error is the discrete L2 error at the final time, steps × dt."
            )
        )
    if setup.measure:
        found.append(
            explanation(
                "observed-ratios",
                "observed is the mean factor by which cycles 11 to 20 of this solver shrink a "
                "random error, in the 2-norm over all nodes and steps.",
            )
        )
    return found + list(_prediction(setup, rows))


def idle_options(setup: Experiment, given: Mapping[str, object]) -> list[Note]:
    """The notes on those keywords of `waveform` that changed nothing."""
    found = []
    if setup.predict_only:
        unused = {"--steps": given["steps"], "--cycle": given["cycle"]}
        if given["diffusion"] is not None:  # the case would only have set its default
            unused["--case"] = given["case"]
        found += idle.note(unused, "Nothing is run, and the prediction is for two grids")
    if not setup.iterates:
        found += idle.note({f"--smoother {setup.smoother}": given["smoother"]}, "No cycle was run")
    if not any(level.alpha for level in setup.levels):
        found += idle.note({"--gamma": given["gamma"]}, "It scales --alpha, which is 0")
    if setup.levels[0].velocity == 0:
        found += idle.note({"--convection": given["convection"]}, "The velocity is 0")
    return found


def _failure(setup: Experiment, failures: list[WaveformRow]) -> str:
    names = list(dict.fromkeys(map(_name, failures)))
    more = f"; and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    overflowed = any(math.isinf(row["residual"] or 0) for row in failures)
    return (
        f"The iteration has not converged to a relative residual of {setup.tolerance:g} within "
        f"{counted(setup.max_iterations, 'cycle')} for {'; '.join(names[:_LISTED])}{more}."
        + (" A run whose residual overflowed was stopped there." if overflowed else "")
    )


def _name(row: WaveformRow) -> str:
    rule = f", γ = {row['gamma']:g}" if row["alpha"] else ""
    return f"α = {row['alpha']:g}{rule}, {counted(row['steps'], 'step')}"


def _remedies(setup: Experiment, failures: list[WaveformRow]) -> Iterator[Note]:
    slow = [row for row in failures if row["predicted"] > _BRISK]
    if slow:
        level = replace(setup.levels[0], alpha=slow[0]["alpha"], gamma=slow[0]["gamma"])
        yield remark("better-factor", _better_factor(setup, level))
    if len(slow) < len(failures) and setup.cycle != "two-grid":
        steep = any(row["alpha"] and row["gamma"] > 1 for row in failures)
        yield remark(
            "coarse-levels-slow",
            "Where predicted is well below 1 the coarser levels are the likely cause: try --cycle "
            "two-grid" + (", or --gamma 1, which damps them more." if steep else "."),
        )
    if any(_still_falling(row["residuals"]) for row in failures):
        yield remark(
            "still-falling",
            "A residual was still falling: more cycles (--max-iterations) may be enough.",
        )
    elif any((row["residual"] or 0) < 1e-6 for row in failures):
        yield remark(
            "residual-at-round-off",
            "A small residual has stopped falling, as it does at rounding level: raise --tol.",
        )


def _still_falling(residuals: list[float]) -> bool:
    """Whether the last third of the cycles halved a residual that is below its starting value."""
    history = [1.0, *residuals]
    return history[-1] < min(1, history[2 * len(residuals) // 3] / 2)


def _better_factor(setup: Experiment, level: ConvectionDiffusion) -> str:
    """The least change for which the predictor promises brisk convergence."""
    two_grid = " --cycle two-grid" if setup.cycle in ("V", "F") else ""
    standard = replace(setup, omega=DEFAULT_OMEGA)
    damping = f" --omega {DEFAULT_OMEGA}" if setup.omega != DEFAULT_OMEGA else ""
    if damping and (factor := standard.predict(level)) <= _BRISK:
        return f"Change the damping: with{damping}{two_grid} the predicted factor is {factor:.3g}."
    for candidate in _stabilised(level):
        if (factor := standard.predict(candidate)) <= _BRISK:
            advice = "Change the stabilisation" if level.alpha else "Try stabilisation"
            return (
                f"{advice}: with --alpha {candidate.alpha:g} --gamma {candidate.gamma:g} "
                f"--mass-matrix {candidate.mass_matrix}{damping}{two_grid} the predicted factor "
                f"is {factor:.3g}. A larger α costs accuracy."
            )
    return (
        f"No α that was tried brings the predicted factor below {_BRISK}. Treat fewer steps at a "
        "time, or smooth more."
    )


def _stabilised(level: ConvectionDiffusion) -> Iterator[ConvectionDiffusion]:
    """Stabilised versions of a level, the most accurate first."""
    # Stabilisation begins to outweigh convection on the shortest waves near α = |v| h.
    scale = abs(level.velocity) * level.width
    if scale == 0:
        return
    masses: list[MassMatrix] = [level.mass_matrix, "consistent"]
    for decade in range(4):
        alpha = float(f"1e{math.floor(math.log10(scale)) + decade}")
        for mass in dict.fromkeys(masses):
            yield replace(level, alpha=alpha, gamma=2, mass_matrix=mass)


def _prediction(setup: Experiment, rows: list[WaveformRow]) -> Iterator[Note]:
    pre, post = setup.jacobi_smoothing
    yield explanation(
        "fourier-estimate",
        f"predicted is a Fourier estimate, not a bound, of the error reduction per two-grid cycle "
        f"with {pre} + {post} block Jacobi steps (ω = {setup.omega:.4g}) as the number of time "
        "steps grows. Below 1, expect cycle counts that level off. It does not foretell counts "
        "with the GMRES smoother, nor whether V- or F-cycles converge.",
    )
    if any(row["predicted"] >= 1 for row in rows):
        yield warning(
            "no-promise",
            "A prediction of 1 or more promises nothing, and its size says little: few steps, or "
            "GMRES, may still converge.",
        )
    if not all(level.dissipative for level in setup.levels):
        yield warning(
            "no-damping",
            "Without diffusion, upwinding or stabilisation nothing is damped, and predicted is ∞.",
        )
    if any(level.alpha and level.mass_matrix == "lumped" for level in setup.levels):
        yield warning(
            "pessimistic-estimate",
            "With stabilisation and lumped mass, the prediction can be far too pessimistic.",
        )
