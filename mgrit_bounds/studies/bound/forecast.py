"""What `--tol` adds to a row of `bound`, and the verdict `transient`."""

import math
from collections.abc import Iterator, Sequence

from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.bound.notes import LABELS
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.studies.groups import prefix
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import DEFAULT_TOL, Spectrum, tolerable_growth

ROUND_OFF_GROWS = warning(
    "round-off-grows",
    "A transient's φ is so large that it amplifies round-off beyond the tolerance. The forecast is "
    "for exact arithmetic, and a real run may stall or diverge. Try it with verify.",
)


def add_forecasts(
    rows: Sequence[BoundRow], predictors: Sequence[Predictor], spectrum: Spectrum, tol: float | None
) -> list[Note]:
    """Give each row its verdict over the whole run and, with a tolerance, its iterations."""
    doubted = any(row["nt"] and row["verdict"] in ("diverges", "unknown") for row in rows)
    if tol is None and not doubted:
        return []
    from mgrit_bounds.theory.spectra.forecast import Envelope  # a plain bound need not load it

    loose, windowed, cut_short, searched = [], [], [], False
    with progress("forecasts", len(rows)) as advance:
        for row, predictor in zip(rows, predictors, strict=True):
            envelope = Envelope(spectrum, predictor, row["sup"])
            if tol is not None:
                found = envelope.forecast(tol)
                row["iterations"], row["rate"], row["tol"] = found.iterations, found.rate, tol
                loose += [row] * (not found.sharp)
                windowed += [row] * found.windowed
                searched |= found.searched
            if row["verdict"] in ("diverges", "unknown") and row["nt"] and not spectrum.is_region:
                most = envelope.quick_iterations if tol is None else math.inf
                verdict = row["verdict"] = envelope.verdict(
                    row["verdict"], tol or DEFAULT_TOL, most
                )
                undecided = verdict != "transient" and row["sup"] < math.inf
                cut_short += [row] * (undecided and 2 * most < (row["exact_after"] or math.inf))
            advance()
    limit = tolerable_growth(tol or DEFAULT_TOL)
    notes = [ROUND_OFF_GROWS] * any(r["verdict"] == "transient" and r["sup"] > limit for r in rows)
    if tol is not None:
        return [*notes, *_notes(rows, loose, windowed, tol, searched=searched)]
    text = "The run takes long, and was not followed to its end. --tol tells if it converges."
    if cut_short:
        notes.append(remark("may-be-transient", prefix(cut_short, rows, LABELS) + text))
    return notes


def _notes(
    rows: Sequence[BoundRow],
    loose: Sequence[BoundRow],
    windowed: Sequence[BoundRow],
    tol: float,
    *,
    searched: bool,
) -> Iterator[Note]:
    span = len(rows[0]["theta"])
    passes = f" They come in passes of {span}, one for each θ." * (span > 1)
    search = " The slowest mode is searched for, since there are too many to try." * searched
    yield explanation(
        "forecast",
        f"Iterations are the least j with ‖Eʲ‖ ≤ {tol:g}, where Eʲ is j iterations together, and "
        f"the rate is ‖Eʲ‖^(1/j). No start needs more to reduce its error that far.{passes}"
        f"{search}",
    )
    if rising := [row for row in rows if row["sup"] > 1 and row["rate"]]:
        yield remark(
            "rise-and-fall",
            f"{prefix(rising, rows, LABELS)}The error and the residual can rise before they fall. "
            "An iteration amplifies some errors, but turns them into others, which the later "
            "ones reduce. Do not stop such a run early; --plot draws it.",
        )
    if ended := [
        row for row in rows if row["iterations"] == row.get("exact_after", -1) is not None
    ]:
        yield remark(
            "exactness",
            f"{prefix(ended, rows, LABELS)}Only exactness is known to end the iteration, which "
            "gains nothing over sequential stepping.",
        )
    if never := [row for row in rows if row["iterations"] is None]:
        remedy = " Give --nt for your own grid." * (never[0]["nt"] is None)
        yield remark(
            "no-forecast",
            f"{prefix(never, rows, LABELS)}No number of iterations is known to reach "
            f"--tol.{remedy}",
        )
    if windowed:
        yield remark(
            "forecast-windows",
            f"{prefix(windowed, rows, LABELS)}On so long a grid the iterations are counted on "
            "windows of it, with an allowance for the rest. The count is not proved.",
        )
    if loose := [row for row in loose if row["iterations"] is not None]:
        remedy = "a smaller " * (loose[0]["nt"] is not None)
        yield remark(
            "forecast-loose",
            f"{prefix(loose, rows, LABELS)}So high a power takes too long here, and products of "
            f"lower ones bound it. The count holds, but may be too large: give {remedy}--nt for a "
            "sharp one.",
        )
