"""The set-ups that the options of `bound` and `table` ask about: one a row."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Numbers, integers
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import step_of
from mgrit_bounds.method import Method, MethodOptions, read_methods
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.studies.options import check_c_weight, lead_in_length
from mgrit_bounds.studies.result import Row
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.finite_grid import ESTIMATES, Estimate
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Spectrum

DEFAULT_K = "2,4,8,16,32,64"
MAX_NT = 10**12
MAX_ROWS = 20_000
_C_WEIGHTS = (0.0, 3.0)
_SMALLEST_SCALE = 1e-10


@dataclass(frozen=True)
class Case:
    """One row: a predictor, and its region if the spectrum is a continuous one."""

    predictor: Predictor
    region: Ray | Sector | None

    @property
    def pair(self) -> Pair:
        """The schemes and k."""
        return self.predictor.pair

    @property
    def method(self) -> Method:
        """The relaxation and the weights."""
        return self.predictor.setup.method

    @property
    def all_points(self) -> bool:
        """Whether the norm is taken on F-points too."""
        return self.predictor.setup.all_points


def read_setups(options: MethodOptions, nt: Numbers | None, points: str | None) -> list[Setup]:
    """Every combination of k, relaxation and nt. A C-weight of `best` is left at 1."""
    k = options.get("k")
    options = options | {"k": DEFAULT_K} if k is None else options
    lengths = (
        [None] if nt is None else list(dict.fromkeys(integers(nt, "--nt", least=2, most=MAX_NT)))
    )
    all_points = choose(points or "coarse", ("coarse", "all"), "--points") == "all"
    first = read_methods(options, lengths[0])
    check_c_weight(options.get("c_weight"), first)
    if len(first) * len(lengths) > MAX_ROWS:
        raise InputError(f"-k, --relax and --nt: over {MAX_ROWS:,} combinations. Ask for fewer.")
    by_length = [first, *(read_methods(options, steps) for steps in lengths[1:])]
    setups = [
        Setup(method, steps, all_points)
        for methods in zip(*by_length, strict=True)
        for method, steps in zip(methods, lengths, strict=True)
    ]
    if k is None:  # the defaults that do not fit the grid were never asked for
        setups = [s for s in setups if math.prod(s.factors) <= (s.nt or math.inf)] or setups
    for setup in setups:
        setup.check()
    return setups


def read_estimate(estimate: object, setups: list[Setup]) -> Estimate:
    """The value of `--estimate`, where it applies."""
    if estimate is None:
        return "exact"
    name = choose(estimate, ESTIMATES, "--estimate")
    if setups[0].nt is None:
        raise InputError("--estimate: it is for a finite time grid. Give --nt.")
    if name != "exact" and not all(map(has_formula, setups)):
        raise InputError(f"--estimate: {name} is for two levels without weights. Use exact.")
    return name


def read_pairs(
    fines: list[SchemeLike],
    coarse: SchemeLike,
    lead_in: SchemeLike,
    lead_in_steps: object,
    smallest_k: int,
) -> list[Pair]:
    """A pair for each fine scheme, at the smallest k."""
    steps = lead_in_length(lead_in, lead_in_steps, smallest_k)
    given, lead = (None if name is None else scheme(name) for name in (coarse, lead_in))
    pairs = [
        Pair(fine, _stepping(given or fine), smallest_k, lead, steps) for fine in map(scheme, fines)
    ]
    for each in (s for pair in pairs for s in (pair.fine, pair.coarse, pair.lead_in) if s):
        if (scale := step_of(each.rational).scales[0]) < _SMALLEST_SCALE:
            raise InputError(
                f"{each.name}: R has a zero or pole at |z| = {scale:.1g}, too near 0 to tell R "
                "from 1 in double precision. Look for a huge entry in the tableau."
            )
    return pairs


def with_best_c_weight(setup: Setup, sup: Callable[[Setup], float]) -> Setup:
    """The set-up with the C-weight that minimises `sup`, to five decimals.

    The symbol is a power of an affine function of the weight, so its norm has a single minimum.
    """
    from scipy.optimize import minimize_scalar

    def weighted(weight: float) -> Setup:
        return setup.with_method(c_weight=weight)

    unweighted = sup(setup) if setup.method.sweeps else math.inf
    if unweighted in (0, math.inf):
        return setup
    best = minimize_scalar(
        lambda weight: min(sup(weighted(weight)), 1e100),
        bounds=_C_WEIGHTS,
        method="bounded",
        options={"xatol": 1e-5},
    )
    return weighted(round(float(best.x), 5)) if best.fun < unweighted * (1 - 1e-9) else setup


def best_weighted(predictor: Predictor, spectrum: Spectrum) -> Predictor:
    """The predictor with the best C-weight for a spectrum."""
    best = with_best_c_weight(predictor.setup, lambda s: spectrum.sup(replace(predictor, setup=s)))
    return replace(predictor, setup=best)


def pair_keys(pair: Pair) -> Row:
    """The keys of a row that name the schemes."""
    names: Row = {"fine": pair.fine.name, "coarse": pair.coarse.name}
    if pair.lead_in is not None:
        names |= {"lead_in": pair.lead_in.name, "lead_in_steps": pair.lead_in_steps}
    return names


def setup_keys(setup: Setup) -> Row:
    """The keys of a row that describe the set-up."""
    method = setup.method
    return {
        "k": setup.method.k,
        "relax": method.relax,
        "nt": setup.nt,
        "levels": setup.method.levels,
        "factors": list(setup.factors),
        "cycle": setup.method.cycle,
        "points": "all" if setup.all_points else "coarse",
        "theta": list(method.thetas),
        "c_weight": method.c_weight,
        "correction_weight": method.correction_weight,
    }


def _stepping(coarse: Scheme) -> Scheme:
    if coarse.tableau is None:
        raise InputError(
            "--coarse: exact can only be the fine scheme. Name a coarse one, "
            "like --coarse backward-euler."
        )
    return coarse
