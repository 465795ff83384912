"""`--certify` and `--digits`: what they add to a row of `bound` or `table`."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.studies.result import AnyRow, Column
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.certify.certificate import (
    MAX_WIDTH,
    NEVER,
    Certificate,
    Interval,
    certify,
    is_narrow,
)
from mgrit_bounds.theory.predictor import Predictor

NOT_CERTIFIED = "not certified"
_SHOWN_DIGITS = 12
_FLOATING_POINT_ERROR = 1e-9
_FIGURES = ("sup", "argmax", "threshold")
_ROUNDED = (
    "the tableau is rounded, and as typed it gives other figures than the scheme it stands for. "
    "Type its entries exactly, like 1/4 - sqrt(3)/6"
)
_AS_TYPED = remark("taken-as-typed", "Proofs and digits take rounded entries exactly as typed.")
_PROVED = (
    "Each enclosure is proved in ball arithmetic, from the exact coefficients, to contain its "
    "figure. It is rounded outward."
)


def annotate(
    row: BoundRow,
    predictor: Predictor,
    region: Ray | Sector | None,
    certify: bool,
    digits: int | None,
) -> list[Note]:
    """Add the enclosures or the digits to a row, and return the notes that go with them."""
    if region is None:
        raise ValueError("a proof needs a continuous spectrum")
    notes = _certified(row, predictor, region) if certify else []
    return notes + (_with_digits(row, predictor, region, digits) if digits else [])


def columns(certify: bool, digits: int | None) -> list[Column]:
    """The columns that `cells` fills."""
    enclosures = [Column("enclosure", "enclosure"), Column("threshold_enclosure", "threshold in")]
    long = [Column(f"{name}_digits", f"{name}, {digits} digits") for name in _FIGURES]
    return (enclosures if certify else []) + (long if digits else [])


def cells(row: AnyRow) -> dict[str, str | None]:
    """The enclosures as text, rounded outward once more."""
    if "certified" not in row:
        return {}
    return {
        key: _shown(row[key]) if row[proved] else NOT_CERTIFIED
        for key, proved in (
            ("enclosure", "certified"),
            ("threshold_enclosure", "threshold_certified"),
        )
    }


def _certified(row: BoundRow, predictor: Predictor, region: Ray | Sector) -> list[Note]:
    found = certify(
        predictor.pair, predictor.setup.method.sweeps, region, predictor.setup.all_points
    )
    sup, threshold = row["sup"], math.inf if row["threshold"] is None else row["threshold"]
    agreement = MAX_WIDTH / 2 if _is_rounded(predictor) else _FLOATING_POINT_ERROR
    agree = _near(found.supremum, sup, agreement), _near(found.threshold, threshold, agreement)
    notes = []
    if not all(agree) and _is_rounded(predictor):
        found = Certificate(found.supremum if agree[0] else None, None, _ROUNDED)
    elif not all(agree):
        notes.append(
            warning(
                "outside-enclosure",
                f"{row['fine']}, k = {row['k']}, {row['relax']}: the floating-point figures lie "
                "outside their enclosures. The enclosures are the ones to trust.",
            )
        )
    row["enclosure"] = _holding(found.supremum, sup)
    row["threshold_enclosure"] = (
        None if found.threshold == NEVER else _holding(found.threshold, threshold)
    )
    row["certified"] = found.supremum is not None
    row["threshold_certified"] = found.threshold is not None
    row["not_certified_because"] = found.reason or None
    if found.supremum is not None:
        notes.insert(
            0,
            explanation("certified", _PROVED + (f" {_AS_TYPED}" if _is_rounded(predictor) else "")),
        )
    if found.reason:
        what = "" if found.supremum is None else "the threshold is "
        notes.append(
            warning(
                "not-certified", f"{row['fine']}: {what}{NOT_CERTIFIED}, because {found.reason}."
            )
        )
    return notes


def _with_digits(
    row: BoundRow, predictor: Predictor, region: Ray | Sector, digits: int
) -> list[Note]:
    from mgrit_bounds.theory.exact.certify.digits import Digits

    row["sup_digits"] = row["argmax_digits"] = row["threshold_digits"] = None
    try:
        found = Digits(
            predictor.pair,
            predictor.setup.method.sweeps,
            region,
            predictor.setup.all_points,
            digits,
        )
        supremum = found.supremum()
        if _is_rounded(predictor) and not math.isclose(supremum, row["sup"], rel_tol=1e-4):
            raise IntractableError(_ROUNDED)
        row["sup_digits"] = found.text(supremum, digits)
        row["threshold_digits"] = found.text(found.threshold(), digits)
        row["argmax_digits"] = found.text(found.argmax(), digits)
    except IntractableError as error:
        return [
            warning("missing-digits", f"{row['fine']}: some digits are missing, because {error}.")
        ]
    return [_AS_TYPED] if _is_rounded(predictor) else []


def _near(bounds: Interval | None, figure: float, tolerance: float) -> bool:
    return bounds is None or math.isclose(bounds[0], figure, rel_tol=tolerance)


def _holding(bounds: Interval | None, figure: float) -> list[float] | None:
    """The enclosure, widened to hold the floating-point figure too if its width allows."""
    if bounds is None:
        return None
    widened = min(bounds[0], figure), max(bounds[1], figure)
    return list(widened if is_narrow(*widened) else bounds)


def _is_rounded(predictor: Predictor) -> bool:
    schemes = (predictor.pair.fine, predictor.pair.coarse, predictor.pair.lead_in)
    return any(scheme is not None and scheme.rounded for scheme in schemes)


def _shown(bounds: list[float] | None) -> str | None:
    if bounds is None:
        return None
    low, high = (
        "∞" if end == math.inf else f"{Context(_SHOWN_DIGITS, rounding).plus(Decimal(end)):g}"
        for end, rounding in zip(bounds, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return f"[{low}, {high}]"
