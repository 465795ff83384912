"""Dirichlet rows, as finite-element codes leave them in K and M.

The error in such an unknown is zero, so the iteration is that of the other unknowns alone.
Entries are compared after M has been scaled to a unit diagonal, which undoes a change of units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.algebra import structure

Mask = NDArray[np.bool_]

_WEAK = 1e-3
"""The most that |K_ij|/√(K_ii K_jj) is in a penalty row. Removal moves λ by about its square."""
_DOMINANT = 1e5
"""The least that a penalty exceeds the rest of its row, and the rows beside it."""
_APART = 1e6
"""The same, for a penalty that has no ordinary row beside it."""
_LEAST_PENALTY, _STIFF = 1e9, 1e8
"""A diagonal below the first may be a fast reaction. It must exceed the others by the second."""
_HUGE = 1e20
_NAMED_ROWS = 4


class Reduced(NamedTuple):
    """K and M without their Dirichlet unknowns, and which unknowns remain unless all do."""

    matrix: csr_array
    mass: csr_array | None
    kept: Mask | None
    notes: tuple[Note, ...]


def without_constraints(
    matrix: csr_array, mass: csr_array | None, origin: str, further: csr_array | None = None
) -> Reduced:
    """Remove the rows and columns of Dirichlet unknowns. No matrix may store zeros.

    `further` is another term of the equation, such as the damping or an explicit part.
    """
    # Find the penalty rows, and the rows that were replaced by a diagonal entry.
    filled = matrix.diagonal() != 0
    alone = np.diff(matrix.indptr) == filled
    penalty = _penalty_rows(matrix, mass) & filled
    if mass is None:
        diagonal = np.zeros_like(alone)
    else:
        diagonal = alone & filled & (np.diff(mass.indptr) == 0)
        # With a lumped M, the inflow cell of an upwind scheme has a diagonal row too. With a
        # diagonal K, the basis is modal.
        if not structure.is_diagonal(mass) and not alone.all():
            mass_alone = (np.diff(mass.indptr) == 1) & (mass.diagonal() != 0)
            diagonal |= alone & mass_alone
            if not _are_bubbles(matrix, alone & filled & ~mass_alone, ~alone):
                diagonal |= alone & filled
        # Where M has only other unknowns' derivatives, the rows are a chain of constraints.
        chain = alone & (mass.diagonal() == 0) & (np.diff(mass.indptr) > 0)
        if chain.any():
            diagonal &= ~chain & (abs(mass).T @ chain == 0)
    if further is not None and further.shape == matrix.shape:
        # An unknown that K leaves out, and the further term moves, is a field of its own.
        diagonal &= filled | (np.diff(further.indptr) == (further.diagonal() != 0))
    diagonal &= ~penalty
    removed = penalty | diagonal
    if removed.all():
        raise InputError(
            f"{origin}: every row is a Dirichlet constraint, so no unknown is left. Refine the "
            "mesh, or take the matrices literally with --constraints keep."
        )

    # Name the rows that go, and those that stay although they look alike.
    notes = _doubts(
        matrix, alone & filled & ~removed, ~alone & ~removed, origin, has_mass=mass is not None
    )
    if not removed.any():
        return Reduced(matrix, mass, None, notes)
    kinds = " and ".join(
        f"{what} in {_listed(rows)}"
        for what, rows in (("a penalty", penalty), ("only the diagonal of K", diagonal))
        if rows.any()
    )
    count = int(removed.sum())
    note = (
        f"Removed {count:,} of {removed.size:,} unknowns as Dirichlet constraints, whose error is "
        f"zero: {origin} has {kinds}. --constraints keep takes the matrices literally."
    )
    reduced_mass = None if mass is None else _block(mass, ~removed)
    return Reduced(
        _block(matrix, ~removed), reduced_mass, ~removed, (remark("constrained", note), *notes)
    )


def kept_penalties(matrix: csr_array, mass: csr_array | None) -> list[Note]:
    """A warning for penalty rows in a matrix whose field of values is enclosed."""
    rows = _penalty_rows(matrix, mass)
    text = (
        f"The penalty in {_listed(rows)} stretches the field of values, so the figures may be far "
        "too high. Leave out --constraints keep to remove such rows."
    )
    return [warning("kept-penalties", text)] if rows.any() else []


def _penalty_rows(matrix: csr_array, mass: csr_array | None) -> Mask:
    """Rows whose diagonal has been made so large that it holds the unknown fixed."""
    size = matrix.shape[0]
    if not _may_have_penalties(matrix):
        return np.zeros(size, dtype=bool)
    masses = np.ones(size) if mass is None else np.abs(mass.diagonal())
    unit = structure.scaled(matrix, masses)
    rates, sizes = np.abs(unit.diagonal()), structure.local_sizes(unit)
    links = _links(unit)
    coupled = np.diff(links.indptr) > 0
    weak = _coupling(links, rates, sizes) <= _WEAK
    strongest = structure.row_maxima(links)
    dominant = (rates >= _DOMINANT * strongest) & (rates > 0)

    # A penalty in K alone makes a rate K_ii/M_ii far above that of the ordinary rows beside it.
    ordinary = ~dominant & (sizes > 0)
    slowness = np.where(ordinary, 1 / np.where(ordinary, sizes, 1), 0)
    beside = structure.row_maxima(links, slowness[links.indices])
    gap = np.where(np.abs(matrix.diagonal()) >= _LEAST_PENALTY, 0, _STIFF)
    found: Mask = dominant & weak & (rates * beside >= np.maximum(gap, _DOMINANT))
    if ordinary.any():  # Corners, and rows whose other entries were zeroed.
        least = np.maximum(gap, _APART) * sizes[ordinary].max()
        least = np.minimum(least, rates[found].min(initial=np.inf) / 100)
        found |= dominant & weak & (beside == 0) & (rates >= least)
    elif coupled.all() and (np.abs(matrix.diagonal()) >= _HUGE).all():
        found |= rates >= _HUGE * strongest
    if mass is None:
        return found

    # A penalty in M too makes a false rate, which is 1 if it is the same penalty.
    mass_links = _links(structure.scaled(mass, masses))
    consistent, lightest = np.diff(mass_links.indptr) > 0, masses[masses > 0].min(initial=np.inf)
    same = (np.abs(rates - 1) <= _WEAK) & (consistent | (coupled & (masses >= _APART * lightest)))
    mass_coupling = structure.row_maxima(mass_links)
    # An unknown with only penalties around it is as weakly coupled as they are, but light.
    heavy = (beside > 0) | (masses >= max(_HUGE * lightest, masses.max() / _APART))
    huge = consistent & heavy & (mass_coupling**2 <= 1 / _HUGE)
    # Smaller ones, such as scikit-fem's, couple as weakly as a light node between dense layers.
    # Only the entries as written tell them apart. A modal basis has no ordinary row of M.
    written = consistent & (masses >= _APART * lightest) & (mass_coupling > _WEAK).any()
    for each in (matrix, mass) if written.any() else ():
        written &= np.abs(each.diagonal()) >= _STIFF * structure.row_maxima(_links(each))
    both = weak & (mass_coupling <= _WEAK) & (same | huge | written)
    massless = weak & coupled & (np.diff(mass.indptr) == 0)
    return np.asarray(found | both | massless)


def _may_have_penalties(matrix: csr_array) -> bool:
    """A quick look for a weakly coupled row, which spares most large matrices the full test."""
    diagonal = np.abs(matrix.diagonal())
    if not diagonal.all():
        return bool(diagonal.any())
    sums = structure.row_sums(matrix)
    return bool(diagonal.min() < _WEAK * sums.max() or (sums < (1 + 100 * _WEAK) * diagonal).any())


def _links(matrix: csr_array) -> csr_array:
    """The larger of |A_ij| and |A_ji|, off the diagonal."""
    links = csr_array(abs(matrix).maximum(abs(matrix.T)))
    links.data[links.indices == structure.entry_rows(links)] = 0
    links.eliminate_zeros()
    return links


def _coupling(links: csr_array, rates: Real, sizes: Real) -> Real:
    """The largest |K_ij|/√(K_ii K_jj) of each row. A row's size stands in for a small K_jj."""
    with np.errstate(divide="ignore"):
        ratios = links.data / np.sqrt(sizes[links.indices])
        ratios /= np.sqrt(rates[structure.entry_rows(links)])
    return structure.row_maxima(links, ratios)


def _are_bubbles(matrix: csr_array, rows: Mask, others: Mask) -> bool:
    """Whether diagonal rows are the bubbles of hierarchical elements on a line.

    Those are orthogonal in K to all else, and each element has one. A line has only two ends.
    """
    if others.sum() < 3 or rows.sum() < max(3, others.sum() - 1):
        return False
    return bool(np.diff(matrix.indptr).max() <= 3 and not rows[matrix[others].indices].any())


def _doubts(
    matrix: csr_array, rows: Mask, others: Mask, origin: str, *, has_mass: bool
) -> tuple[Note, ...]:
    """A note on diagonal rows that stay, unless they are like an inflow cell's."""
    if not rows.any() or not others.any():
        return ()
    if not structure.is_hermitian(_block(matrix, others)) or others.sum() == 1:
        diagonal = np.abs(matrix.diagonal())
        outflow = structure.row_sums(matrix.T) - diagonal
        rows = rows & ((outflow == 0) | ((diagonal == 1) & ~np.isclose(outflow, 1)))
    if not rows.any():
        return ()
    text = (
        f"{origin} has only the diagonal in {_listed(rows)}. Such rows look like Dirichlet "
        "constraints, but may be modes of their own, so they are kept. If they are constraints, "
        "delete their rows and columns, or set their mass to 0."
    )
    text += "" if has_mass else " For finite elements, give M with --mass."
    return (warning("possible-constraints", text),)


def _block(matrix: csr_array, kept: Mask) -> csr_array:
    return csr_array(matrix[kept][:, kept])


def _listed(rows: Mask) -> str:
    """Row numbers, counted from 1."""
    numbers = [str(row + 1) for row in np.flatnonzero(rows)[:_NAMED_ROWS]]
    if rows.sum() > _NAMED_ROWS:
        return f"{rows.sum():,} rows ({', '.join(numbers)}, …)"
    return f"row{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
