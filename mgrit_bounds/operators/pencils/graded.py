"""The modes of a matrix whose rows differ widely in size: penalties, graded meshes, tiny masses.

An eigensolver on L has the absolute error ε‖L‖, which swamps the slow modes. The resolvent
R = (L + σ)⁻¹ comes from K + σM, whose round-off stays within each row, and its eigenvalues
1/(λ + σ) are accurate for |λ| near σ. A ladder of shifts so finds the modes band by band, from slow
to fast. Each band is split off by an orthogonal change of basis before the next is sought.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.algebra import schur
from mgrit_bounds.operators.algebra.round_off import EPSILON, Accuracy, noise_level, solver_error
from mgrit_bounds.operators.algebra.structure import adjoint, local_sizes, row_sums, scaled
from mgrit_bounds.operators.pencils.mass import Mass

_REACH = 1e4
"""A shift σ serves the modes with σ/_REACH ≤ |λ| ≤ σ·_REACH, at the cost of four digits."""
_NEAR_POLE = 1e5
"""A σ‖R‖ above this means that σ has met a growing mode."""
_NUDGES = (1.0625, 1.4375, 0.8125)


@dataclass(frozen=True, eq=False)
class _Band:
    """Modes of similar speed, with a basis that is orthonormal in the operator's norm."""

    shift: float
    basis: Array
    block: Array
    """L + σ on the band, as the inverse of R there."""
    image: Array
    """R · basis in the unknowns themselves. Unlike the basis, its tiny entries are accurate."""
    resolvent_norm: float


class GradedPencil:
    """K and M, of which K has been scaled as M is to a unit diagonal."""

    def __init__(self, matrix: csr_array, mass: Mass | None) -> None:
        self._matrix, self._size, self._sizes = matrix, matrix.shape[0], local_sizes(matrix)
        self._mass, self._factor = None, None
        if mass is not None and not mass.lumped:
            self._mass, self._factor = mass.unit, mass.factor / np.sqrt(mass.diagonal)[:, None]

    def hermitian_eigenvalues(self) -> tuple[Real, Accuracy]:
        """All eigenvalues, if K is Hermitian."""
        values, accuracies = [], []
        for band in self._bands(hermitian=True):
            shifted = np.diagonal(band.block)
            values.append(shifted - band.shift)
            accuracies.append(self._accuracy(band, shifted, band.image * shifted))
        order = np.argsort(np.concatenate(values))
        return np.concatenate(values)[order], Accuracy.joined(accuracies, order)

    def schur_form(self, *, single: bool) -> schur.SchurForm:
        """The triangular form. The error of each column is small beside its own eigenvalue."""
        matrix, basis = np.zeros((0, 0)), np.zeros((self._size, 0))
        vectors, zeros, accuracies = basis, 0, []
        for band in self._bands(hermitian=False):
            # The band's columns of (L + σ)R = I give its coupling to the slower bands.
            leak = adjoint(basis) @ self._into_norm(band.image) @ band.block
            coupling = -(matrix @ leak + band.shift * leak)
            own = band.image @ band.block - vectors @ leak
            # Make the band triangular. Only the slowest can hold a null space.
            identity = np.eye(len(band.block))
            form = schur.SchurForm(band.block - band.shift * identity, identity, 0)
            if not len(matrix):
                slowest = linalg.svd(form.matrix)[2][-1:].conj().T
                scale = float(self._entry_scales(own @ slowest)[0])
                noise = noise_level(scale, single=single) + solver_error(self._size) * band.shift
                form = schur.deflated(form.matrix, noise=noise)
                zeros = form.zeros
            form = schur.triangular(form)
            own = own @ form.basis
            below = np.zeros((len(identity), len(matrix)))
            matrix = np.block([[matrix, coupling @ form.basis], [below, form.matrix]])
            basis, vectors = np.hstack([basis, band.basis @ form.basis]), np.hstack([vectors, own])
            accuracies.append(self._accuracy(band, np.diagonal(form.matrix) + band.shift, own))
        return schur.SchurForm(matrix, basis, zeros, Accuracy.joined(accuracies))

    def _bands(self, *, hermitian: bool) -> Iterator[_Band]:
        """The bands from slow to fast. `rest` spans the modes that are still to be found."""
        rest: Array = np.eye(self._size)
        shift = float(self._sizes[self._sizes > 0].min())
        highest = 4 * float(row_sums(self._matrix).max())
        while rest.size:
            shift, image, resolvent, rotation, count = self._split(shift, rest, hermitian)
            norm = float(np.abs(resolvent).max())
            if count:
                slow, leading = rotation[:, :count], resolvent[:count, :count]
                block = np.diag(1 / np.diagonal(leading)) if hermitian else np.linalg.inv(leading)
                yield _Band(shift, rest @ slow, block, image @ slow, norm)
                rest = rest @ rotation[:, count:]
            # Step over a gap: the remaining modes are as fast as R on them is small.
            remaining = float(np.linalg.norm(resolvent[count:, count:]))
            floor = max(shift * _REACH, 1 / (remaining + solver_error(self._size) / shift))
            shift = min(floor * _REACH, max(highest, floor))

    def _split(
        self, near: float, rest: Array, hermitian: bool
    ) -> tuple[float, Array, Array, Array, int]:
        """A shift, R · rest, and R on `rest` in Schur form with its basis.

        The last number counts the leading modes, which are within the shift's reach.
        """
        for nudge in _NUDGES:
            shift = nudge * near
            image = self._solved(shift, rest if self._factor is None else self._factor @ rest)
            resolvent = adjoint(rest) @ self._into_norm(image)
            if shift * np.abs(resolvent).max() < _NEAR_POLE:
                break
        least = 1 / (_REACH * shift)
        if hermitian:
            values, rotation = np.linalg.eigh((resolvent + adjoint(resolvent)) / 2)
            order, count = np.argsort(-np.abs(values)), int((np.abs(values) >= least).sum())
            return shift, image, np.diag(values[order]), rotation[:, order], count
        form, rotation = linalg.schur(resolvent)
        moduli = np.abs(np.diagonal(form))
        for row in np.flatnonzero(np.diagonal(form, -1)):  # a conjugate pair
            pair = np.s_[row : row + 2]
            moduli[pair] = np.abs(np.linalg.eigvals(form[pair, pair])).max()
        reorder = linalg.get_lapack_funcs("trsen", [form])
        form, rotation, *_, failed = reorder(moduli >= least, form, rotation, job="N")
        if failed:  # The cut runs through a cluster that cannot be parted.
            return self._split(3 * near, rest, hermitian)
        return shift, image, form, rotation, int((moduli >= least).sum())

    def _solved(self, shift: float, right: Array) -> Array:
        """(K + σM)⁻¹ right. Rows and columns are evened out first, so that pivoting is fair."""
        sizes = self._sizes + shift
        shifted = scaled(self._matrix, sizes).toarray()
        if self._mass is None:
            shifted[np.diag_indices(self._size)] += shift / sizes
        else:
            shifted = shifted + shift * scaled(self._mass, sizes).toarray()
        factors, pivots, _ = linalg.get_lapack_funcs("getrf", [shifted])(shifted)
        # σM can be lost in the rounding of a stiff block that has a null vector.
        lost = np.flatnonzero(np.diagonal(factors) == 0)
        factors[lost, lost] = EPSILON
        root = np.sqrt(sizes)[:, None]
        return np.asarray(linalg.lu_solve((factors, pivots), right / root) / root)

    def _into_norm(self, vectors: Array) -> Array:
        """Coordinates whose 2-norm is the M-norm."""
        return vectors if self._factor is None else np.asarray(adjoint(self._factor) @ vectors)

    def _entry_scales(self, vectors: Array) -> Real:
        """|x|ᵀ|K||x|: how far a relative change of the entries moves the eigenvalue of x."""
        moduli = np.abs(vectors)
        return np.asarray(np.einsum("ij,ij->j", moduli, abs(self._matrix) @ moduli))

    def _accuracy(self, band: _Band, shifted: Array, vectors: Array) -> Accuracy:
        """From the rounding of the entries, and from that of the eigenvalues 1/(λ + σ) of R."""
        entries = self._entry_scales(vectors)
        solver = np.abs(shifted) ** 2 * max(band.resolvent_norm, 1 / band.shift)
        errors = 2 * EPSILON * entries + solver_error(self._size) * solver
        return Accuracy(np.maximum(entries, np.abs(shifted)), errors)
