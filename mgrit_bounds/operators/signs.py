"""The sign convention: u' + L u = f, in which decaying modes have Re λ > 0."""

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, warning

_NEGLIGIBLE = 1e-6


def check_sign(values: Array, origin: str, *, rhs: bool) -> list[Note]:
    """Refuse a spectrum in the left half-plane; warn of one that lies mostly there.

    The values are eigenvalues of L, or the ends of its spectrum, after --rhs has been applied.
    """
    real = values.real
    growing, decaying = int((real < 0).sum()), int((real > 0).sum())
    if growing <= decaying:
        return []
    if real.max() <= -_NEGLIGIBLE * real.min():
        side = "right" if rhs else "left"
        raise InputError(
            f"{origin}: the spectrum lies in the {side} half-plane, so no mode decays. "
            + sign_remedy(rhs=rhs)
        )
    return [
        warning("growing-modes", f"Most modes of {origin} grow in time. {sign_remedy(rhs=rhs)}")
    ]


def sign_remedy(*, rhs: bool) -> str:
    """What to do if the sign is the wrong way round."""
    if rhs:
        return "If this is L in u' + L u = f, leave out --rhs."
    return "If this is G in u' = G u, add --rhs."
