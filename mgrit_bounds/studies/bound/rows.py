"""A row of `bound` and `table`."""

from typing import TypedDict

from mgrit_bounds.studies.pairs import PairKeys, pair_keys
from mgrit_bounds.studies.setups import SetupKeys, setup_keys
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.spectra.base import Details, Finding, Verdict


class _OnRequest(TypedDict, total=False):
    """The keys that `nt`, `tol`, `certify` and `digits` add."""

    estimate: Estimate
    iterations: int | None
    rate: float | None
    tol: float
    enclosure: list[float] | None
    threshold_enclosure: list[float] | None
    certified: bool
    threshold_certified: bool
    not_certified_because: str | None
    sup_digits: str | None
    argmax_digits: str | None
    threshold_digits: str | None


class BoundRow(PairKeys, SetupKeys, Details, _OnRequest):
    """The bound of one pair of schemes in one set-up. docs/rows.md defines the keys."""

    sup: float
    argmax: float | None
    threshold: float | None
    verdict: Verdict


def bound_row(predictor: Predictor, found: Finding) -> BoundRow:
    """The names first, then the figures, then the rest of the set-up."""
    setup = predictor.setup
    row: BoundRow = {
        **pair_keys(predictor.pair),
        "k": setup.method.k,
        "relax": setup.method.relax,
        "sup": found.sup,
        "argmax": found.argmax,
        "threshold": found.threshold,
        "verdict": found.verdict,
        **found.details,
        **setup_keys(setup),  # type: ignore[typeddict-item]  # mypy wants the optional keys
    }
    if setup.nt is not None:
        row["estimate"] = predictor.estimate
    return row
