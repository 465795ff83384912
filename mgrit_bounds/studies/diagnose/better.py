"""Whether `advise` knows a faster set-up than the run's."""

import shlex
from collections.abc import Mapping
from typing import Any

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import completed
from mgrit_bounds.method import Method, written_factors
from mgrit_bounds.notes import Note, counted, remark
from mgrit_bounds.studies.advise.study import AdviseOptions, advise_on
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.subject import SpectrumOf

_WORTHWHILE = 1.1
_QUICK_SIZE = 200
_OWN = ("coarse", "k", "relax", "levels", "cycle", "c_weight")


def better_setup(
    fine: SchemeLike,
    run: LoggedRun,
    method: Method,
    spectrum_of: SpectrumOf,
    options: Mapping[str, Any],
) -> tuple[str | None, Note]:
    """The options of a better set-up if there is one, and a note. Both are costed by one model."""
    stated = options["procs"] or (run.procs if (run.procs or 1) > 1 else None)
    operator, _ = spectrum_of([]).origin or (None, None)
    if operator and not operator.normal and operator.size > _QUICK_SIZE and not options["procs"]:
        return None, remark(
            "no-advice",
            "For a large non-normal operator the search for a better set-up is slow. "
            "Give --procs to ask for it.",
        )
    procs = stated or (run.nt or 0) // method.k
    shared = {key: value for key, value in options.items() if key not in _OWN}
    shared |= {
        "nt": run.nt,
        "procs": procs,
        "tol": _reduction(run),
        "top": 1,
        "export": run.library,
    }
    own: dict[str, Any] = {
        "coarse": options["coarse"] or fine,
        "k": [method.factors],
        "levels": method.levels,
        "relax": method.relax,
        "cycle": method.cycle,
        "c_weight": method.c_weight,
    }
    try:
        best, present = (
            advise_on(spectrum_of, fine, completed(AdviseOptions, each)).rows[0]
            for each in (shared, shared | own)
        )
    except InputError as error:
        return None, remark(
            "no-advice", f"`advise` could not compare set-ups. {error.for_command_line}"
        )
    machine = f"On {counted(best['procs'], 'processor')}" + " (assumed; give --procs)" * (
        not stated
    )
    futile = " Sequential stepping is faster still." * (best["speedup"] <= 1)
    mends = present["verdict"] == "diverges" and best["verdict"] != "diverges"
    if best["speedup"] < _WORTHWHILE * present["speedup"] and not mends:
        return None, remark(
            "no-better-setup",
            f"{machine}, this set-up has an estimated speed-up of {present['speedup']:.3g}, and "
            f"`advise` has none that is 10% faster.{futile}",
        )
    words = (
        f"--coarse {shlex.quote(best['coarse'])} -k {written_factors(best['factors'])} --relax "
        f"{best['relax']} --levels {best['levels']} --cycle {best['cycle']}"
    )
    return words, remark(
        "better-setup",
        f"{machine}, `advise` has a better set-up: {words}. Its estimated speed-up is "
        f"{best['speedup']:.3g}, against {present['speedup']:.3g}.{futile}",
    )


def _reduction(run: LoggedRun) -> float:
    """What the run was asked for, or else what it reached."""
    target = run.target or run.residuals[-1] if run.residuals else 0
    reduction = target / run.residuals[0] if target and run.residuals[0] else 0
    return max(float(f"{reduction:.2g}"), 1e-13) if 0 < reduction < 0.1 else 1e-10
