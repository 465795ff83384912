"""The few eigenvalues of a large pencil that matter: growing modes and barely damped waves."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.sparse.krylov import EXHAUSTED, arnoldi, unshifted
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil, SingularShiftError
from mgrit_bounds.theory.propagators.sparse.step import SparseStep

_STEPS = 24
_GROWTH_STEPS = 50
_RESIDUAL, _ROUGH_RESIDUAL = 1e-6, 3e-2
_MOST_MOVES = 5
_KEPT = 3
_GROWTH = 1 + 1e-9
_SAMPLED = np.array([0.008, 0.035, 0.15])
_COMBED = np.geomspace(0.004, 1.2, 13)
"""The values of kh Im λ near which slow waves are looked for, first and then."""
_BANDS, _MOST_BANDS = (1, 1 / 4, 1 / 16), 10
"""Widths in octaves, and how many bands of each width are tried."""
_PROMISING, _CLOSE = 0.5, 0.85
_STRIDE, _MOST_STRIDES = 1.12, 8
"""The ratio of the frequencies that are tried beside the worst wave, and how many on each side."""
_WAVE = 0.1
"""Re λ / |Im λ|, below which a mode's peak lies clear of its mirror image's."""
CONDITION = 10
"""How far below the worst factor that of a wave may be, and yet raise the highest peak."""
BARELY_DAMPED = 0.02
"""Re λ / |λ|."""


class Mode(NamedTuple):
    """An eigenvalue to round-off, with its eigenvector and its score."""

    value: complex
    vector: Array
    score: float


def best_modes(
    pencil: Pencil,
    guess: complex,
    start: Array,
    score: Callable[[Complex], Real],
    worth: float = 0.0,
    steps: int = _STEPS,
    *,
    far: bool = False,
) -> list[Mode]:
    """Move from a guess to eigenvalues nearby while their score rises and is `worth` it.

    The best come first, and last the one with the highest peak. The first look takes `steps`.
    A move may go `far`, to a value that has only begun to converge, and so skip those between.
    """
    best: list[Mode] = []
    for move in range(_MOST_MOVES):
        shift = -1 / (guess * (1 + 1e-4j)) if guess else 1e3 / (pencil.reach or 1)
        spaces = arnoldi(
            pencil, partial(pencil.shifted, shift), start + 0j, _STEPS if move else steps
        )
        try:
            basis, hessenberg = deque(spaces, 1)[0]
            ritz, vectors = np.linalg.eig(hessenberg[:-1])
        except (SingularShiftError, np.linalg.LinAlgError):
            hessenberg = np.array(np.inf)
        if not np.isfinite(hessenberg).all():
            # The resolvent overflows, here or within LAPACK. So round-off cannot tell the guess
            # from an eigenvalue.
            return best or [Mode(guess, start, float(score(np.array([guess]))[0]))]
        values = _cleaned(unshifted(ritz, shift))
        residuals = np.abs(hessenberg[-1, -1] * vectors[-1]) + EXHAUSTED * np.abs(hessenberg).max()
        nearest = np.argsort(-np.abs(ritz))
        nearest = nearest[np.abs(ritz[nearest]) > 1e-9]  # the others are constraints
        found, rough = (
            nearest[residuals[nearest] <= most * np.abs(ritz[nearest])]
            for most in (_RESIDUAL, _ROUGH_RESIDUAL if far else _RESIDUAL)
        )
        scores = np.nan_to_num(score(values), nan=0, posinf=np.inf)
        if found.size:
            earlier = best[0].score if best else -np.inf
            # Those just found lie nearer to their shift, so they replace their earlier selves.
            new = [Mode(complex(values[j]), vectors[:, j] @ basis, float(scores[j])) for j in found]
            met = [*new, *best]
            best = [*leaders(pencil, met), max(met, key=partial(peak_height, pencil))]
            index = rough[scores[rough].argmax()]
            if scores[index] <= 1.001 * earlier or scores[index] < worth:
                break
        elif not move:
            index = np.abs(ritz).argmax()
        else:
            break
        guess = complex(values[index])
        start = vectors[:, index] @ basis + 0.1 * pencil.random(move)
    return best


def leaders(pencil: Pencil, modes: list[Mode]) -> list[Mode]:
    """The few with the highest scores. Of equal or mirrored eigenvalues, the first stands."""
    distinct: list[Mode] = []
    for mode in modes:
        twins = (mode.value, mode.value.conjugate()) if pencil.real else (mode.value,)
        if all(abs(each.value - twin) > 1e-4 * abs(twin) for each in distinct for twin in twins):
            distinct.append(mode)
    return sorted(distinct, key=lambda mode: -mode.score)[:_KEPT]


def peak_height(pencil: Pencil, mode: Mode) -> float:
    """A mode's score, times the least condition number that its angle to its mirror image gives."""
    if not pencil.real or mode.value.real >= _WAVE * abs(mode.value.imag) or not mode.value.imag:
        return mode.score
    weighted = pencil.weigh(mode.vector)
    cosine = abs(mode.vector @ weighted) / abs(np.vdot(mode.vector, weighted))
    return float(mode.score) / float(np.sqrt(max(1 - cosine**2, CONDITION**-2)))


def along_waves(pencil: Pencil, wave: Mode, score: Callable[[Complex], Real]) -> list[Mode]:
    """The worst waves at lower and higher frequencies, for as long as they rival the worst so far.

    Their scores are ragged, so the moves of `best_modes` stop at the first that stands out.
    """
    waves = [wave]
    for ratio in (1 / _STRIDE, _STRIDE):
        for guess in 1j * wave.value.imag * ratio ** np.arange(1, _MOST_STRIDES + 1):
            worth = _CLOSE * max(each.score for each in waves)
            waves += (found := best_modes(pencil, guess, pencil.random(), score, worth, far=True))
            if not found or found[0].score < worth:
                break
    return waves[1:]


def slow_waves(
    pencil: Pencil,
    step: float,
    score: Callable[[Complex], Real],
    highest: float,
    *,
    ill_conditioned: bool,
) -> list[Mode]:
    """Barely damped waves that a coarse `step` resolves, and whose score may rival the `highest`.

    A few points of the imaginary axis show whether there are any. If so, the axis is combed.
    Waves that may be `ill_conditioned` are rivals with a far lower score.
    """
    waves: list[Mode] = []
    sides = (1j,) if pencil.real else (1j, -1j)
    share = _PROMISING / (CONDITION if ill_conditioned else 1)
    # The field of values may damp the slowest waves too much for them to matter.
    edge = max(pencil.leftmost, 0) + np.outer(_COMBED / step, sides)
    matters = (score(edge.ravel()).reshape(edge.shape) > share * highest).any(axis=1)
    sampled = np.unique(np.maximum(_SAMPLED, min(_COMBED[matters.argmax()], _SAMPLED[-1])))
    for heights, steps in ((sampled, _STEPS), (_COMBED, 2 * _STEPS)):
        for guess in np.outer(heights / step, sides).ravel():
            worth = share * highest
            if score(np.array([guess]))[0] > worth:
                waves += best_modes(pencil, complex(guess), pencil.random(), score, worth, steps)
                highest = max([highest, *(each.score for each in waves)])
        if all(each.value.real > BARELY_DAMPED * abs(each.value) for each in waves):
            break
    if ill_conditioned and (slow := [each for each in waves if each.value.imag]):
        # The condition grows as the frequency falls, so go on towards the slowest wave.
        first = min(slow, key=lambda mode: abs(mode.value)).value
        found = best_modes(
            pencil, first, pencil.random(), lambda z: np.nan_to_num(score(z) / np.abs(z), nan=0)
        )
        waves += [mode._replace(score=mode.score * abs(mode.value)) for mode in found]
    return waves


def highest_wave(
    values: Complex, scores: Real, height: Callable[[complex], float], worth: float
) -> complex:
    """The eigenvalue with the highest `height`, which is costly to find.

    The height is the score times a condition number, which varies slowly with the frequency. So
    the best score of each octave is tried, and then narrower bands about the best, if `worth` it.
    """
    octaves, heights = np.log2(np.abs(values)), dict[int, float]()
    near = np.argsort(-scores)
    for band in _BANDS:
        firsts = np.unique(np.floor(octaves[near] / band), return_index=True)[1]
        for index in near[np.sort(firsts)[:_MOST_BANDS]].tolist():
            heights[index] = height(complex(values[index]))
        best = max(heights, key=heights.__getitem__)
        if heights[best] < worth:
            break
        near = near[np.abs(octaves[near] - octaves[best]) < band]
    return complex(values[best])


def growing_mode(step: SparseStep, weight: float, suspects: Complex, *, exact: bool) -> Mode | None:
    """A mode that weight·R amplifies, sought by Arnoldi on the step and near the `suspects`.

    If those are `exact`, they are all the eigenvalues, and nothing else is searched.
    """
    pencil = step.pencil

    def growth(values: Complex) -> Real:
        return np.asarray(weight * np.abs(step.step.factor(step.dt * values)))

    factors = growth(suspects + 0j)
    guesses = [(complex(suspects[factors.argmax()]), pencil.random())]
    if exact:
        if factors.max() <= _GROWTH:
            return None
        vector = next(
            (mode.vector for mode in best_modes(pencil, *guesses[0], growth)), guesses[0][1]
        )
        return Mode(guesses[0][0], vector, float(factors.max()))
    basis, hessenberg = deque(arnoldi(pencil, step, pencil.random(), _GROWTH_STEPS), 1)[0]
    if np.isfinite(hessenberg).all():
        ritz, vectors = np.linalg.eig(hessenberg[:-1])
        x = vectors[:, np.abs(ritz).argmax()] @ basis
        guesses.insert(0, (pencil.rayleigh(x), x))
    for guess, start in guesses:
        if np.isfinite(guess):
            for mode in best_modes(pencil, complex(guess), start, growth):
                if mode.score > _GROWTH:
                    return mode
    return None


def _cleaned(values: Complex) -> Complex:
    """Without real or imaginary parts that are round-off beside the other."""
    noise = 1e-11 * np.abs(values)
    real, imaginary = (np.where(np.abs(x) > noise, x, 0) for x in (values.real, values.imag))
    # Growth within the accuracy of a Ritz value is none.
    real = np.where(real < -_RESIDUAL * np.abs(values), real, np.maximum(real, 0))
    return np.asarray(real + 1j * imaginary)
