"""A row of `design`: a scheme, its bound, and how it fares where it was not designed for."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NotRequired

import numpy as np

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.integrators.function import COMPLEX_SOLVE
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.region import Sector
from mgrit_bounds.studies.design.forms import Solve, function_text, partial_fractions
from mgrit_bounds.studies.pairs import PairKeys, pair_keys
from mgrit_bounds.studies.setups import SetupKeys, setup_keys
from mgrit_bounds.theory.design.family import Family, Kind
from mgrit_bounds.theory.design.search import modes_of, with_coarse
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum, Verdict
from mgrit_bounds.theory.spectra.continuous import Continuous

SECTOR = Fraction(30)
_FAR = 1e60
_FRAGILE = 2.0


class DesignRow(PairKeys, SetupKeys):
    """The best scheme found in one family for one set-up. docs/rows.md defines the keys."""

    family: Kind
    stages: int
    sup: float
    verdict: Verdict
    A: list[list[float]]
    b: list[float]
    c: list[float]
    stability_function: str
    partial_fractions: list[Solve] | None
    order: int
    a_stable: bool
    l_stable: bool
    r_infinity: float
    real_solves: int
    complex_solves: int
    cost: float
    fine_sup: float | None
    backward_euler_sup: float
    sector_sup: float
    double_k_sup: float | None
    half_k_sup: float | None
    phi_infinity: float
    fragile: list[str]
    enclosure: NotRequired[list[float] | None]
    threshold_enclosure: NotRequired[list[float] | None]
    certified: NotRequired[bool]
    threshold_certified: NotRequired[bool]
    not_certified_because: NotRequired[str | None]


class Trials:
    """One set-up on its spectrum and off it, for any coarse scheme.

    `sup` is the bound on the spectrum, and keeps what it has found.
    """

    def __init__(
        self, predictor: Predictor, spectrum: Spectrum, sup: Callable[[Predictor], float]
    ) -> None:
        self.predictor, self.spectrum, k = predictor, spectrum, predictor.pair.k
        if region := spectrum.as_region:
            sizes = region.zmin, region.zmax
        else:
            moduli = np.abs(modes_of(spectrum, [predictor]))
            sizes = float(moduli.min()), float(moduli.max())
        self._places: dict[str, tuple[Predictor | None, Callable[[Predictor], float]]] = {
            "sup": (predictor, sup),
            "sector_sup": (predictor, cache(Continuous(Sector(SECTOR, *sizes)).sup)),
            "double_k_sup": (_at_k(predictor, 2 * k), sup),
            "half_k_sup": (_at_k(predictor, k // 2), sup),
        }

    def row(self, family: Family, designed: RungeKuttaScheme) -> DesignRow:
        """The figures are those of the tableau itself, as `bound` gives them."""
        predictor, euler = with_coarse(self.predictor, designed), scheme("backward-euler")
        sups = {key: self._sup(designed, key) for key in self._places}
        sup, euler_sup = sups["sup"] or 0.0, self._sup(euler, "sup") or 0.0
        far = float(predictor.values(np.array([_FAR]))[0])
        far = 0.0 if far < _FAR**-0.5 else math.inf if far > _FAR**0.5 else far
        # Fragile: far worse than promised, and worse than backward Euler both here and there.
        limit = min(max(_FRAGILE * sup, euler_sup), 1)
        fragile = [
            key
            for key, value in (sups | {"phi_infinity": far}).items()
            if sup < 1 and (value or 0) > limit
            if (value or 0) > 1.001 * self._usual(euler, key)
        ]
        pairs = sum(pole.imag > 0 for pole in designed.rational.poles)
        tableau, real = designed.tableau, family.stages - 2 * pairs
        return {
            **pair_keys(predictor.pair),
            "k": predictor.pair.k,
            "relax": predictor.setup.method.relax,
            "family": family.kind,
            "stages": family.stages,
            **sups,  # type: ignore[typeddict-item]  # the keys of `_places`
            "verdict": self._verdict(predictor, sup),
            "A": tableau.A.tolist(),
            "b": tableau.b.tolist(),
            "c": tableau.c.tolist(),
            "stability_function": function_text(designed),
            "partial_fractions": partial_fractions(designed) if family.kind == "irk" else None,
            "order": designed.order,
            "a_stable": designed.a_stable,
            "l_stable": designed.l_stable,
            "r_infinity": designed.r_infinity,
            "real_solves": real,
            "complex_solves": pairs,
            "cost": real + COMPLEX_SOLVE * pairs,
            "fine_sup": self._sup(fine, "sup") if (fine := predictor.pair.fine).cost else None,
            "backward_euler_sup": euler_sup,
            "phi_infinity": far,
            "fragile": fragile,
            **setup_keys(predictor.setup),
        }

    def _usual(self, coarse: Scheme, key: str) -> float:
        if key in self._places:
            return self._sup(coarse, key) or 0.0
        return float(with_coarse(self.predictor, coarse).values(np.array([_FAR]))[0])

    def _sup(self, coarse: Scheme, key: str) -> float | None:
        predictor, sup = self._places[key]
        return None if predictor is None else float(sup(with_coarse(predictor, coarse)))

    def _verdict(self, predictor: Predictor, sup: float) -> Verdict:
        """Only on a range of hλ does it take more than the bound: the threshold."""
        if sup < 1:
            return "converges"
        if self.spectrum.is_region:
            return self.spectrum.assess(predictor).verdict
        return self.spectrum.verdict(predictor, sup)


def _at_k(predictor: Predictor, k: int) -> Predictor | None:
    """The set-up with another factor on the finest level, if that fits."""
    pair, setup = predictor.pair, predictor.setup
    factors = (k, *setup.factors[1:])
    if k < max(2, pair.lead_in_steps) or math.prod(factors) > (setup.nt or math.inf):
        return None
    return Predictor(replace(pair, k=k), setup.with_method(factors=factors))
