"""The convergence factor at any hλ, for plots and optimisations of one's own."""

from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import Keyword, with_keywords
from mgrit_bounds.method import Relaxations, is_best
from mgrit_bounds.studies.pairs import PairOptions, read_pairs
from mgrit_bounds.studies.setups import SetupOptions, read_estimate, read_setups
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.split import SplitModes

_BATCH = 2**14


class FactorOptions(PairOptions, SetupOptions, total=False):
    """The keywords of `factor`: those of `bound` that describe one set-up."""

    relax: Annotated[Relaxations, Keyword("str", "F, FCF, FCFCF or F(CF)^n.", "FCF")]
    explicit_z: Annotated[
        ArrayLike | None,
        Keyword("array_like", "The hλ that an IMEX pair steps explicitly, broadcast against `z`."),
    ]


@with_keywords
def factor(fine: SchemeLike, z: ArrayLike, **options: Unpack[FactorOptions]) -> Real:
    """The convergence factor φ of each mode z = hλ, whose supremum `bound` gives.

    It takes one value each of `k`, which is 2 by default, of `relax` and of `nt`.

    Parameters
    ----------
    fine : scheme
        The scheme on the fine grid: a name, a path, a `Tableau` or a `Scheme`.
    z : array_like
        Real or complex values of hλ, in any shape. Modes with Re z > 0 decay.
    **options

    Returns
    -------
    ndarray
        φ in the shape of `z`. Without `nt` it is infinite where the coarse step does not damp the
        mode. It is 0 at z = 0 unless there are weights, and NaN where z is not finite.

    Notes
    -----
    φ is the 2-norm of one iteration's error propagator for u' + λu = 0. On two levels and for any
    nt it is |F|^ν |Ψ − F| / (1 − |Ψ|), as in Dobrev, Kolev, Petersson and Schroder (2017),
    Theorem 2.3. It is evaluated without cancellation, however small or large z is.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.factor("backward-euler", [0.5, 1, 2], k=2, relax="F").round(4)
    array([0.1111, 0.125 , 0.1111])
    """
    setup, *others = read_setups(options, (2,))
    if others:
        raise InputError(
            "-k, --relax, --levels and --nt: φ belongs to one set-up. Give one value of each."
        )
    if is_best(options["c_weight"]):
        raise InputError("--c-weight: the best one depends on a spectrum. `bound` finds it.")
    (pair,) = read_pairs([fine], options, setup.method.k)
    predictor = Predictor(pair, setup, read_estimate(options["estimate"], [setup]))
    try:
        points = np.asarray(z, dtype=complex)
    except (TypeError, ValueError):
        raise InputError("z: it is not an array of numbers. Give values of hλ.") from None
    if options["explicit_z"] is not None:
        return _split_factor(predictor, points, options["explicit_z"])
    flat = points.ravel() if points.imag.any() else points.real.ravel()
    values, finite = np.full(flat.size, np.nan), np.flatnonzero(np.isfinite(flat))
    for start in range(0, finite.size, _BATCH):
        batch = finite[start : start + _BATCH]
        values[batch] = predictor.values(flat[batch])
    return values.reshape(points.shape)


def _split_factor(predictor: Predictor, implicit: ArrayLike, explicit: ArrayLike) -> Real:
    try:
        z = SplitModes.of(implicit, explicit)
    except (TypeError, ValueError):
        raise InputError("explicit_z: give numbers in a shape that fits that of z.") from None
    values, finite = np.full(z.shape, np.nan), np.isfinite(z.implicit + z.explicit)
    if finite.any():
        values[finite] = predictor.values(z.at(finite))
    return values
