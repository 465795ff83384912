"""The whole run: ‖Eʲ‖ over a spectrum, and the iterations that a tolerance needs.

Under a list of θ, E is one pass through the list.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Real
from mgrit_bounds.pickling import PickledWithoutCaches
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import exact_after
from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers
from mgrit_bounds.theory.spectra.base import DEFAULT_TOL, Spectrum, Verdict

_WORK = 2e7
"""Unknowns times C-points times the highest power that is asked of a spectrum's own `sup`."""
_LEAST_SIZE, _LEAST_REACH, _MOST_REACH = 40, 8, 256
_ENCLOSED_REACH = 24  # a field of values has slow points near 0, whose high powers take minutes
_SYMBOL_POINTS = 8192  # beyond these, a symbol stands in for the grid
_EXACT_POWERS, _LONG_RUN = 24, 64
_STALLED = 0.999


class Forecast(NamedTuple):
    """How long a run takes at most."""

    iterations: int | None
    """None if the error is never known to fall by the tolerance."""
    rate: float | None
    """The mean factor of those iterations; 0 if exactness ends the run."""
    sharp: bool = True
    """False if the powers were too dear, and products of lower ones stood in for them."""
    windowed: bool = False
    """True if the norms were taken on windows of a long grid, with an allowance."""
    searched: bool = False
    """True if the slowest mode was searched for, and some modes were not accounted for."""


class Envelope(PickledWithoutCaches):
    """Bounds on ‖Eʲ‖. `sup` is ‖E‖, if that is known already."""

    def __init__(self, spectrum: Spectrum, predictor: Predictor, sup: float | None = None) -> None:
        self._spectrum, self._setup = spectrum.source(predictor.setup), predictor.setup
        self._constant = self._spectrum.constant
        self._predictor = replace(predictor, estimate="exact")
        self._known = {0: 1.0}
        self._counts: dict[float, int | None] = {}
        if sup is not None and predictor.estimate == "exact":
            self._known[1] = sup

    def __call__(self, power: int) -> float:
        """The norm, or beyond `reach` a product of norms."""
        if power not in self._known:
            self._known[power] = self._norm(power)
        return self._known[power]

    @property
    def reach(self) -> float:
        """The highest power whose norm is computed."""
        setup, spectrum = self._setup, self._spectrum
        if self._modes is None:
            size = max(spectrum.origin[0].size if spectrum.origin else 0, _LEAST_SIZE)
            points = min((setup.nt or math.inf) / setup.method.k, _SYMBOL_POINTS)
            return min(max(int(_WORK / (size * points)), _LEAST_REACH), _MOST_REACH)
        if self._constant != 1 and self._modes.reach < math.inf:
            return min(self._modes.reach, _ENCLOSED_REACH)
        plain = setup.nt is None and setup.method.levels == 2 and not setup.all_points
        return 1 if plain and spectrum.commutes and self._constant == 1 else self._modes.reach

    def curve(self, last: int) -> tuple[NDArray[np.int_], Real]:
        """The `spaced_powers` from 0 to `last`, and their bounds."""
        powers = spaced_powers(last)
        return powers, np.array([self(int(power)) for power in powers])

    def up_to(self, last: int) -> list[float]:
        """A bound for every power from 0 on: the curve's, and between those, their products."""
        known = dict(zip(*(each.tolist() for each in self.curve(last)), strict=True))
        bounds: list[float] = []
        for power in range(last + 1):
            steps = (step for step in known if 0 < step < power)
            products = (_product(bounds[power - step], known[step]) for step in steps)
            bounds.append(known[power] if power in known else min(products))
        return bounds

    def forecast(self, tol: float) -> Forecast:
        """The least j with ‖Eʲ‖ ≤ tol, unless exactness comes first."""
        setup, span = self._setup, len(self._setup.method.thetas)
        exact, last = setup.exact_after, self._last(math.inf)
        power = self._counts[tol] = self._least(tol, last, with_norm=True)
        symbol = setup.nt is None and setup.method.levels == 2 and self.reach == 1
        if power is None:
            sharp = symbol or last <= self.reach or self._known.get(1) == math.inf
            return Forecast(exact, None if exact is None else 0.0, sharp)
        # A count from products of norms gets no further norm for its rate.
        norm = self(power) if symbol or power <= self.reach else self._known.get(power, tol)
        rate = min(norm, tol) ** (1 / (power * span))
        windowed = self._modes is not None and self._modes.takes_windows(min(power, self.reach))
        return Forecast(power * span, rate, symbol or power <= self.reach, windowed, self._searched)

    def iterations(self, tol: float, most: int) -> int | None:
        """The same count without its rate; None if it exceeds `most`, or exactness ends the run."""
        last = self._last(most)
        power = self._counts[tol] if tol in self._counts else self._least(tol, last)
        return None if power is None or power > last else power * len(self._setup.method.thetas)

    @property
    def quick_iterations(self) -> float:
        """How many iterations to follow unasked. The norm of a higher power can take minutes."""
        follows_runs = self._modes is not None and self.reach >= _LONG_RUN
        return self.reach * len(self._setup.method.thetas) if follows_runs else math.inf

    def is_transient(self, tol: float = DEFAULT_TOL, most: float = math.inf) -> bool:
        """Whether the error falls by `tol` in under half of the iterations that exactness takes.

        A weighted run that is never exact is given one for each coarse step. No more than `most`
        iterations are followed.
        """
        setup = self._setup
        if setup.nt is None:
            return False
        half = (setup.exact_after or setup.nt // setup.method.k) / 2
        most = int(min(math.ceil(half) - 1, most))
        falls, known = None, tol in self._counts or self._known.get(1) == math.inf
        if self._modes is not None and self._constant == 1 and not known:
            falls = self._modes.falls(tol, self._last(most))  # which is quicker than the count
        return self.iterations(tol, most) is not None if falls is None else falls

    def verdict(
        self, of_one_iteration: Verdict, tol: float = DEFAULT_TOL, most: float = math.inf
    ) -> Verdict:
        """`transient` for an operator whose ‖E‖ is 1 or more, if it is that. Else as given."""
        doubted = of_one_iteration in ("diverges", "unknown") and not self._spectrum.is_region
        if doubted and self(1) >= 1 and self.is_transient(tol, most):
            return "transient"
        return of_one_iteration

    def _last(self, most: float) -> float:
        """The highest power that takes at most so many iterations, and fewer than exactness."""
        most = min(most, (self._setup.exact_after or math.inf) - 1)
        return most if most == math.inf else int(most) // len(self._setup.method.thetas)

    def _least(self, tol: float, last: float, *, with_norm: bool = False) -> int | None:
        """The powers above `tol` are taken to come before all others, unless runs show them."""
        if self._known.get(1) == math.inf or (self._setup.nt is None and self._never()):
            return None

        # Where the norm is that of a mode, runs on the modes give the count, or a floor for it.
        low = 0
        if self._modes is not None:
            most = last if self._constant == 1 else min(last, self.reach)
            power, norm = self._modes.count(tol / self._constant, most, with_norm=with_norm)
            if norm is not None and self._known.get(power, 0) <= tol:
                if with_norm:
                    self._known[power] = min(self._constant * norm, self._plain(power))
                return power
            low = power - 1
        if low >= last or (1 not in self._known and self._fails(last, tol)) or self(1) == math.inf:
            return None
        if self(1) <= tol:
            return 1

        # Bracket the count: ‖E‖ʲ bounds it from above, and a sample of the modes from below.
        low, high = max(low, 1), None
        if self(1) < 1:
            plain = math.ceil(math.log(tol) / math.log(self(1)))
            high = plain if plain <= last else None
            low = min(low, plain - 1)
        if self._modes is None and low + 1 != high:
            low = int(max(min(self._sampled_count(tol, high or last), high or math.inf) - 1, 1))
        return self._between(low, high, tol, last)

    def _between(self, low: int, high: int | None, tol: float, last: float) -> int | None:
        """Follow the secant of log ‖Eʲ‖, between a power that fails and one that does not."""
        # The modes' floor is close, so the slope is taken there, unless norms come from runs.
        tried = [low - 1 - low // 100, low] if self.reach == math.inf and low > 1 else [0, 1]
        while low + 1 != high and low < last:
            if (
                high is None
                and low >= self.reach
                and not self._on_c_points._contracts(int(self.reach))
            ):
                return None
            if low >= self.reach and self._setup.nt is not None:
                power = int(min(self._multiple_of_reach(tol), high or last + 1))
                return power if power <= last else None
            (before, old), (latest, new) = ((j, _log(self(j))) for j in tried[-2:])
            slope = (new - old) / (latest - before)
            guess = latest + (math.log(tol) - new) / slope if slope < 0 else 2 * low
            # High powers are dear, so approach them by steps; bisect if the secant is slow.
            if tried == [0, 1] and low > 1:
                guess = min(guess, 1.2 * low + 1)
            if high is None and low < self.reach:
                guess = min(guess, 4 * low + 60, self.reach)
            elif high is not None and len(tried) > 6 and len(tried) % 2:
                guess = (low + high) / 2
            power = int(min(max(math.ceil(guess), low + 1), last if high is None else high - 1))
            if power == last and self._fails(power, tol):
                return None
            low, high = (low, power) if self(power) <= tol else (power, high)
            tried.append(power)
        return high

    def _multiple_of_reach(self, tol: float) -> float:
        """The first one within `tol`. Any other power would be as dear as the reach itself."""
        first, later = _log(self(int(self.reach))), _log(self._on_c_points(int(self.reach)))
        repeats = math.ceil((math.log(tol) - first) / later) if later < 0 else math.inf
        return (1 + repeats) * self.reach

    def _fails(self, power: float, tol: float) -> bool:
        """Whether a dear norm exceeds `tol`, which may show long before its value does."""
        if power > self.reach or power in self._known:
            return False
        power = int(power)
        if self._modes is not None:
            return self._plain(power) > tol and self._modes.passes(power, tol / self._constant)
        powered = replace(self._predictor, setup=replace(self._setup, power=power))
        norm = min(float(self._spectrum.sup_up_to(powered, tol)), self._plain(power))
        if norm <= tol:
            self._known[power] = norm
        return norm > tol

    def _contracts(self, power: int) -> bool:
        return not self._fails(power, 1.0) and self(power) < 1

    def _never(self) -> bool:
        """Without nt, whether no power falls. The worst mode may lie beyond any sample."""
        if not 1 <= self(1) < math.inf:
            return False
        power = int(min(self.reach, _EXACT_POWERS))
        return not self._on_c_points(power) < _STALLED**power

    def _norm(self, power: int) -> float:
        setup, method = self._setup, self._setup.method
        exact = None if setup.nt is None else exact_after(method, setup.nt // method.k + 1)
        if exact is not None and power * len(method.thetas) >= exact:
            return 0.0
        if self._known.get(1) == math.inf:
            return math.inf
        if power > self.reach:
            reach = int(self.reach)
            repeats, first = divmod(power - 1, reach)
            with np.errstate(over="ignore"):
                return _product(
                    self(first + 1), float(np.float64(self._on_c_points(reach)) ** repeats)
                )
        if power == 1 or self._modes is None:
            powered = replace(self._predictor, setup=replace(setup, power=power))
            return min(float(self._spectrum.sup(powered)), self._plain(power))
        return min(self._constant * self._modes.worst(power)[1], self._plain(power))

    def _plain(self, power: int) -> float:
        """‖E‖ʲ, which no error of the search may exceed."""
        with np.errstate(over="ignore"):
            return float(np.float64(self._known.get(1, math.inf)) ** power)

    @property
    def _searched(self) -> bool:
        return any(each._modes and each._modes.searched for each in (self, self._on_c_points))

    @property
    def _on_c_points(self) -> "Envelope":
        """For the later factors of a product, since the factor for all points enters once."""
        return self._without_f_points if self._setup.all_points else self

    @cached_property
    def _without_f_points(self) -> "Envelope":
        setup = replace(self._setup, all_points=False)
        return Envelope(self._spectrum, replace(self._predictor, setup=setup))

    @cached_property
    def _modes(self) -> ModePowers | None:
        return self._spectrum.mode_powers(self._predictor)

    def _sampled_count(self, tol: float, last: float) -> int:
        """A power that the first one within `tol` does not precede."""
        if self._setup.nt is None or last == math.inf:
            return 1
        try:
            sample = self._spectrum.sample(self._setup.nt)
        except NotImplementedError:
            return 1
        return sample.powers(self._predictor.pair, self._setup).least_count(tol, int(last))


def spaced_powers(last: int) -> NDArray[np.int_]:
    """About two dozen powers from 0 to `last`, the first few among them."""
    spread = np.linspace(0, last, min(last + 1, _EXACT_POWERS)).round().astype(int)
    return np.union1d(spread, np.arange(min(last, 3) + 1))


def _product(first: float, second: float) -> float:
    return 0.0 if 0 in (first, second) else first * second


def _log(norm: float) -> float:
    return math.log(min(max(norm, 1e-300), 1e300))
