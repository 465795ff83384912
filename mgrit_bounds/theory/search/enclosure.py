"""Brackets around the points at which each of many costly tests begins to pass.

A test returns its slack: 0 if it fails, and otherwise a number up to 1 that shrinks smoothly to 0
towards failure, or nan. The slacks suggest where to test next. Only passes and failures move a
bracket, so a misleading slack costs no more than time, unless a caller chooses to `accept` it.
"""

from collections.abc import Callable

import numpy as np

from mgrit_bounds.arrays import Array, Real

_KEPT = 4  # passed tests, from which the slack is extrapolated
_FEW_CUTS, _MOST_CUTS = 8, 12
_WINDOW = 8  # doubts on either side of a guess, to which a few cuts keep


class Enclosures:
    """Test i fails at `low[i]` and below, and passes at `high[i]` and above.

    It is expected to change at `guesses[i]`, give or take `doubts[i]`.
    """

    reach = np.inf
    """Brackets beyond ± this are left as they are."""

    def __init__(
        self, test: Callable[[Array, Real], Real], low: Real, high: Real, batch: int
    ) -> None:
        """`test` takes indices and a place for each. A `batch` costs little more than one."""
        self.low, self.high, self._test, self.batch = low, high, test, batch
        self.guesses, self.doubts = (low + high) / 2, high - low
        self._places, self._slacks = np.full((2, len(low), _KEPT), np.nan)
        self._rounds, self._trusted = np.zeros(len(low), int), np.ones(len(low), bool)

    def probe(self, rows: Array, cuts: Real) -> None:
        """Test each of the `rows` at its row of `cuts`, and keep the slacks nearest to failure."""
        slacks = self._test(rows.repeat(cuts.shape[1]), cuts.ravel()).reshape(cuts.shape)
        low = np.where(slacks == 0, cuts, self.low[rows, None]).max(axis=1, keepdims=True)
        passed = np.where(cuts > low, cuts, np.inf)
        self.low[rows], self.high[rows] = low[:, 0], np.fmin(self.high[rows], passed.min(axis=1))
        places = np.concatenate([self._places[rows], passed], axis=1)
        nearest = np.arange(rows.size)[:, None], places.argsort(axis=1)[:, :_KEPT]
        self._places[rows] = places[nearest]
        self._slacks[rows] = np.concatenate([self._slacks[rows], slacks], axis=1)[nearest]

    def narrow(
        self, rows: Array, width: Real | float, floor: float = -np.inf, ceiling: float = np.inf
    ) -> None:
        """One round towards brackets of a `width`. Beyond floor and ceiling, they do not matter."""
        guess, doubt = self.guesses[rows], np.maximum(self.doubts[rows], width / 4)
        aimed = np.where(self._trusted[rows] & (self._rounds[rows] > 0), self.high[rows], np.inf)
        self.probe(rows, self._cuts(rows, width, doubt, floor, ceiling).T)
        self._rounds[rows] += 1

        # Follow the slacks, unless they pointed far short last time. Then bisect.
        zero, error = _extrapolated(self._places[rows], self._slacks[rows])
        low, high = self.low[rows], self.high[rows]
        misled = guess - zero > 2 * doubt + (aimed - guess) / 4
        trusted = ~misled & (zero + error > low) & (zero < high) & (error < (high - low) / 2)
        missed = np.where(misled, np.minimum(high - low, 1), np.maximum(low - guess, guess - high))
        self.guesses[rows], self._trusted[rows] = np.where(trusted, zero, guess), trusted
        self.doubts[rows] = np.where(trusted, error, np.maximum(doubt, missed))

    def _cuts(
        self, rows: Array, width: Real | float, doubt: Real, floor: float, ceiling: float
    ) -> Real:
        """The next places to test, in a column for each of the `rows`."""
        low, high = ends = np.array([self.low[rows], self.high[rows]]).clip(floor, ceiling)
        guess, count = self.guesses[rows], min(max(self.batch // rows.size, 1), _MOST_CUTS)

        # They crowd around the guess. A few are best spent above it, where they give a slack.
        if count < _FEW_CUTS:
            below = np.where(self._trusted[rows], 1 / count, _WINDOW)
            window = np.clip([guess - below * doubt, guess + _WINDOW * doubt], low, high)
            astray = (self._rounds[rows] % 4 == 3) & ((guess < low) | (guess > high))
            ends = np.where((window[0] < window[1]) & ~astray, window, ends)
        start, end = np.arcsinh(np.arcsinh((ends - guess) / doubt))
        even = start + (end - start) * (np.arange(1, count + 1) / (count + 1))[:, None]
        cuts: Real = guess + doubt * np.sinh(np.sinh(even))
        cuts[0] = np.where(self.low[rows] < floor, floor, cuts[0])

        # Two cuts may close the bracket around a guess that is good enough.
        upper = np.maximum(guess + 0.45 * width, low + 0.9 * width)
        lower = np.minimum(upper, high) - 0.95 * width
        closing = (doubt <= width) & (low < guess) & (guess < high)
        cuts[-1] = np.where(closing & (lower > low), lower, cuts[-1])
        cuts[0] = np.where(closing & (upper < high - width / 2), upper, cuts[0])
        return cuts

    def above(self, rows: Array, place: Real | float) -> Array:
        """The rows within reach whose upper end is still above a place."""
        within = self.low[rows] < self.reach
        return np.asarray(rows[within & (self.high[rows] > np.maximum(place, -self.reach))])

    def highest(self, rows: Array, width: float, floor: float = -np.inf) -> float:
        """The highest place at which a test fails, to `width`. `floor` is a lower bound on it."""
        while (floor := max(floor, self.low[rows].max())) < self.reach:
            if not (rivals := self.above(rows, floor + width)).size:
                break
            # The leaders go on. The others wait until the floor has risen enough to rule them out.
            rivals = rivals[np.lexsort((-self.high[rivals], -self.low[rivals]))]
            due = floor - self.low[rivals] > self.high[rivals[0]] - floor
            due[: 1 + self.batch // 6] = True
            self.narrow(rivals[due], width, floor)
        return float(min(floor, self.reach))

    def accept(self, rows: Array, width: Real | float) -> None:
        """After a round, close the brackets on the guesses that it has settled to a `width`."""
        settled = rows[self._trusted[rows] & (self.doubts[rows] < width / 2)]
        self.low[settled] = self.high[settled] = self.guesses[settled]


def onset(
    test: Callable[[Array, Real], Real],
    bracket: tuple[float, float],
    precision: float,
    batch: int,
    count: int = 1,
) -> tuple[float, int]:
    """Where the first of `count` tests begins to fail, to a relative `precision`, and which it is.

    All pass at the lower end of the positive bracket, and fail at the upper one.
    """
    high, low = -np.log(bracket)[:, None].repeat(count, axis=1)
    known = Enclosures(lambda rows, cuts: test(rows, np.exp(-cuts)), low, high, batch)
    return float(np.exp(-known.highest(np.arange(count), precision))), int(low.argmax())


@np.errstate(all="ignore")
def _extrapolated(places: Real, slacks: Real) -> tuple[Real, Real]:
    """Where each row of slacks comes down to 0, and the likely error of that; or nan.

    With u² = 1 − slack, the place is taken as a polynomial in u, divided by u. That suits a simple
    zero, the square root of an endless grid, and the 1/u of periods that hardly interact.
    """
    u = np.sqrt(1 - slacks.T)
    table = u * (places.T - places[:, 0])
    zero, product = places[:, 0], 1.0
    error = last = np.full(len(zero), np.nan)
    for order in range(1, _KEPT):  # Newton's form, at u = 1
        table = (table[1:] - table[:-1]) / (u[order:] - u[:-order])
        if order == 1:  # a slack that flattens out towards 0 has many zeros, and points short
            zero = np.where(table[0] / table[1] > 1.5, np.nan, zero)
        product = product * (1 - u[order - 1])
        size = np.abs(term := table[0] * product)
        known = np.isfinite(term)
        zero = np.where(known, zero + term, zero)
        error, last = np.where(known, size * np.fmin(3 * size / last, 0.7), error), size
    return zero, error + 1e-4 * np.abs(places[:, 0] - zero)
