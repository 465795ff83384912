"""From an optimal stability function to a real Butcher tableau with short entries.

A chains one block for each real pole or conjugate pair, as if the blocks were successive steps.
The weights b then give P, in which they are linear.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate, chain, combinations, product
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.rounding import ROUNDED_DIGITS
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.theory.design.family import Family
from mgrit_bounds.theory.design.search import NEGLIGIBLE, Optimum

Exact: TypeAlias = list[list[Fraction]]

ROUNDING_LOSS = 1e-3
"""By how much short entries may raise the bound, relatively."""
_FULL_DIGITS = (14, 11)
_MOST_PLACES = 12
_MODEST_ENTRY = 5
_PROBES, _ALIKE = np.array([0.3, 1.0, 3.0, 10.0, 1e3]), 1e-14
_ATTEMPTS, _NEWTON_STEPS = 30, 40


@np.errstate(all="ignore")
def realised(family: Family, optimum: Optimum, name: str) -> Scheme | None:
    """The scheme with the shortest entries that keep the conditions, and all but keep the bound."""
    blocks = _blocks(family, optimum)
    series = _series(optimum.P[0], optimum.Q[0])
    # The chain of backward Euler steps, or that of midpoint steps: whichever has smaller entries.
    chains = {coupling: _chained(blocks, coupling) for coupling in (1, 2)}
    weights = {c: _weights(A.astype(float), series) for c, A in chains.items()}
    coupling = min(chains, key=lambda c: max(np.abs(weights[c]).max(), np.abs(chains[c]).max(), 1))
    A, b = chains[coupling], weights[coupling]
    if family.order > 2:
        A, b = _collocation(family, optimum.Q[0]) or _with_classical_order(family, A, b)
    short = family.order <= min(family.degree, 2)
    exact = map(_texts, _shortened(family, optimum, blocks, coupling) if short else [])
    # Long decimals meet the conditions within their digits, if those are not all round-off.
    rounded = ([[f"{x:.{n}g}" for x in row] for row in [*A, b]] for n in _FULL_DIGITS)
    for *rows, last in chain(exact, rounded):
        with suppress(InputError):
            found = Scheme(name, tableau := Tableau(rows, last, name=name))
            in_decimals = Scheme(name, Tableau(tableau.A, tableau.b))
            if _is_member(found, family) and are_alike(found, in_decimals):
                return found
    return None


def are_alike(exact: Scheme, typed: Scheme) -> bool:
    """Whether R is the same. Decimals that nearly meet an identity would be taken to meet it."""
    difference = exact.step.factor(_PROBES) - typed.step.factor(_PROBES)
    return bool(np.abs(difference).max() < _ALIKE)


def _is_member(scheme: Scheme, family: Family) -> bool:
    """The exact test, in ball arithmetic, of what the search tested in floating point."""
    stable = scheme.a_stable or not family.a_stable
    damped = scheme.r_infinity == 0 or not family.l_stable
    return stable and damped and scheme.step.order >= family.order


def _blocks(family: Family, optimum: Optimum) -> list[list[float]]:
    """[γ] for a real pole 1/γ. A pair has [α, σ, τ], for the block [[α, −τ], [σ, α]]."""
    if family.kind != "irk":
        return [[gamma] for gamma in sorted(family.gammas(optimum.parameters)[0], reverse=True)]
    gammas = sorted(-np.roots(optimum.Q[0]), key=abs, reverse=True)
    pairs = [[g.real, abs(g), g.imag**2 / abs(g)] for g in gammas if g.imag > 0]
    return pairs + [[g.real] for g in gammas if not g.imag]


def _chained(blocks: list[list[float]], coupling: int) -> Array:
    """Each block starts from `coupling` times the last stage's increment of each earlier block."""
    rows: list[list[float]] = []
    before: list[float] = []
    for block in blocks:
        own = [block] if len(block) == 1 else [[block[0], -block[2]], [block[1], block[0]]]
        rows += [before + row for row in own]
        before = before + [coupling * x for x in own[-1]]
    return np.array([row + [0] * (len(rows) - len(row)) for row in rows])


def _series(P: Real, Q: Real) -> Real:
    """The coefficients of z, …, zˢ in R(z) = P(−z)/Q(−z)."""
    toeplitz = np.array([[Q[i - j] if i >= j else 0 for j in range(len(Q))] for i in range(len(Q))])
    return np.asarray(np.linalg.solve(toeplitz, P) * (-1.0) ** np.arange(len(Q)))[1:]


def _krylov(A: Array, count: int) -> Array:
    """The rows Aʲ𝟙 for j < count. Times b, they are the Taylor coefficients of R."""
    return np.array([np.linalg.matrix_power(A, j).sum(axis=1) for j in range(count)])


def _weights(A: Real, series: Real) -> Real:
    return np.asarray(np.linalg.lstsq(_krylov(A, len(A)), series, rcond=None)[0])


def _shortened(
    family: Family, optimum: Optimum, blocks: list[list[float]], coupling: int
) -> Iterator[Exact]:
    """The rows of A and then b, for each number of decimal places that keeps the bound."""
    model, s = optimum.model[optimum.peaks], family.stages
    allowed = optimum.value * (1 + ROUNDING_LOSS) + NEGLIGIBLE
    # Some weights are rounded. The others follow from the conditions, and depend least on these.
    conditions = _conditions(_chained(blocks, coupling), family)[0]
    choices = (list(each) for each in combinations(range(s), s - len(conditions)))
    free = max(choices, key=lambda each: abs(np.linalg.det(np.r_[np.eye(s)[each], conditions])))
    for places in range(1, _MOST_PLACES + 1):
        # Long decimals count as rounded, so they must keep clear of the edge of stability.
        moves = (0, -1, 1) if places + 1 < ROUNDED_DIGITS else (0, -1, 1, -12, 12)
        steps = np.array(list(product(moves, repeat=len(free))))
        # Try each way to round A, with the weights next to those that make up for it.
        options = []
        for rounded in _neighbours(blocks, places, family.kind == "sdirk"):
            A = _chained(rounded, coupling)
            conditions, targets = _conditions(A, family)
            inverse = np.linalg.pinv(np.r_[np.eye(s)[free], conditions])
            start, directions = inverse[:, len(free) :] @ targets, inverse[:, : len(free)]
            units = np.round(_fitted(A, start, directions, optimum) * 10**places) + steps
            series = (start + units / 10**places @ directions.T) @ _krylov(A, s).T
            signed = np.c_[np.ones(len(series)), series] * (-1.0) ** np.arange(s + 1)
            Q = np.poly(-A).real
            numerators = (np.convolve(Q, each)[: s + 1] for each in signed)
            options += [(P, Q, A, each) for P, each in zip(numerators, units, strict=True)]
        P, Q = np.array([option[:2] for option in options]).swapaxes(0, 1)
        values, instability = model.values(P, Q).max(axis=1), family.instability(P, Q)
        good = np.flatnonzero((values <= allowed) & (instability < 1e-13))
        # The least bound comes first, and then the most stable.
        for i in dict.fromkeys(
            j for key in (values, instability) for j in good[key[good].argsort()[:2]]
        ):
            if optimum.model.values(P[[i]], Q[[i]]).max() <= allowed:
                A, units = options[i][2:]
                with suppress(ZeroDivisionError):
                    yield _exact(A, dict(zip(free, units, strict=True)), 10**places, family)


def _fitted(A: Real, start: Real, directions: Real, optimum: Optimum) -> Real:
    """The y with which b = start + directions · y comes nearest the optimum, on its worst modes."""
    model, further = optimum.model[optimum.peaks], np.geomspace(0.1, 100, 2 * len(A))
    x, weight = np.r_[model.x[0], further], np.r_[model.weight, np.full(len(further), 1e-6)]
    wanted = np.polyval(optimum.P[0][::-1], x) / np.polyval(optimum.Q[0][::-1], x)
    stages = -x[:, None] * np.linalg.inv(np.eye(len(A)) + x[:, None, None] * A).sum(axis=2)
    fit = np.c_[stages @ directions, wanted - 1 - stages @ start]
    fit *= (weight / np.maximum(1 - np.abs(wanted), 1e-3))[:, None]
    fit = np.r_[fit.real, fit.imag]
    return np.asarray(np.linalg.lstsq(fit[:, :-1], fit[:, -1], rcond=None)[0])


def _neighbours(blocks: list[list[float]], places: int, equal: bool) -> Iterator[list[list[float]]]:
    """The blocks with their entries rounded up or down, and none to zero."""
    scale = 10**places
    entries = blocks[0] if equal else [x for block in blocks for x in block]
    ends = [sorted({max(math.floor(x * scale), 1), math.ceil(x * scale)}) for x in entries]
    for chosen in product(*ends):
        remaining = iter(chosen * len(blocks))
        yield [[next(remaining) / scale for _ in block] for block in blocks]


def _conditions(A: Real, family: Family) -> tuple[Real, Real]:
    """The rows and right-hand sides of the conditions on b: bᵀAʲ⁻¹𝟙 = 1/j!, and bᵀA⁻¹𝟙 = 1."""
    powers = range(-family.l_stable, family.order)
    rows = [np.linalg.matrix_power(A, j).sum(axis=1) for j in powers]
    return np.array(rows), np.array([1 / math.factorial(j + 1) for j in powers])


def _exact(A: Real, weights: dict[int, float], scale: int, family: Family) -> Exact:
    """A and some weights, in units of 1/scale, with the weights that the conditions then give."""
    s, powers = len(A), range(-family.l_stable, family.order)
    matrix = fmpq_mat([[fmpq(round(x * scale), scale) for x in row] for row in A])
    rows, ones = np.eye(s, dtype=int)[list(weights)].tolist(), fmpq_mat(s, 1, [1] * s)
    rows += [((matrix.inv() if j < 0 else matrix**j) * ones).entries() for j in powers]
    targets = [fmpq(int(x), scale) for x in weights.values()]
    targets += [fmpq(1, math.factorial(j + 1)) for j in powers]
    b = fmpq_mat(rows).solve(fmpq_mat(s, 1, targets)).entries()
    return [[Fraction(int(x.p), int(x.q)) for x in row] for row in [*matrix.tolist(), b]]


def _texts(rows: Exact) -> list[list[str]]:
    return [[exact_text(x) for x in row] for row in rows]


def exact_text(value: Fraction) -> str:
    """A fraction, over a power of ten if it can be. Decimals might be taken as rounded."""
    scale = next((10**j for j in range(60) if 10**j % value.denominator == 0), 1)
    return f"{value * scale}/{scale}" if scale > 1 else str(value)


def _collocation(family: Family, Q: Real) -> tuple[Real, Real] | None:
    """The collocation method with this Q, if it has modest real entries.

    From order s on it has this R too, and R's order on every problem (Hairer and Wanner, Solving
    ODEs II, Theorem IV.3.10).
    """
    s, powers = family.stages, np.arange(1, family.stages + 1)
    nodes = np.sort(np.roots([(-1) ** j * q / math.factorial(s - j) for j, q in enumerate(Q)]))
    if family.kind != "irk" or family.order < s or np.iscomplexobj(nodes):
        return None
    integrals = np.r_[nodes, 1][:, None] ** powers / powers
    entries = integrals @ np.linalg.pinv(np.vander(nodes, increasing=True))
    return (entries[:s], entries[s]) if np.abs(entries).max() < _MODEST_ENTRY else None


def _with_classical_order(family: Family, A: Real, b: Real) -> tuple[Real, Real]:
    """A tableau with the same R and family that meets the nonlinear conditions, if one is found.

    These are the conditions of orders 3 and 4 in Hairer, Nørsett and Wanner, Solving ODEs I, II.2.
    """
    s, random = len(b), np.random.default_rng(0)
    free = np.r_[np.tri(s, k=-1, dtype=bool), np.ones((1, s), bool)]
    free |= family.kind == "irk"
    start, series, count = np.r_[A, [b]], _krylov(A, 2 * s) @ b, 1 if family.order == 3 else 4
    targets = np.append(series, [1 / 3, 1 / 4, 1 / 8, 1 / 12][:count])

    def defects(entries: Array) -> Array:
        """For one tableau, or in a column for each of a stack."""
        A, b = entries[..., :s, :], entries[..., s:, :]
        powers = list(accumulate(range(2 * s - 1), lambda x, _: A @ x, initial=np.ones(b.mT.shape)))
        c = powers[1]
        trees = [c**2, c**3, c * (A @ c), A @ c**2][:count]
        return np.asarray(((b @ np.concatenate([*powers, *trees], axis=-1))[..., 0, :] - targets).T)

    # Gauss–Newton from several starts, with derivatives by complex steps.
    probes, found = 1e-30j * np.eye(free.size)[free.ravel()].reshape(-1, s + 1, s), []
    for attempt in range(_ATTEMPTS):
        entries = np.where(
            free & bool(attempt), random.normal(0, np.abs(A).max(), free.shape), start
        )
        for _ in range(_NEWTON_STEPS):
            slopes = defects(entries + probes).imag * 1e30
            step = np.linalg.lstsq(slopes, defects(entries), rcond=1e-11)[0]
            entries[free] -= step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-13:
                break
        if np.abs(defects(entries)).max() < 3e-14 * max(np.abs(series).max(), 1):
            found.append(entries)
            if np.abs(entries).max() < 2 * max(np.abs(start).max(), 1):
                break
    best = min(found, key=lambda entries: np.abs(entries).max(), default=start)
    return best[:s], best[s]
