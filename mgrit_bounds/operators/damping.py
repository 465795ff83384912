"""A damping matrix from a file, and the simplest form that it has: Rayleigh's, modal, or none."""

import numpy as np
from scipy import linalg
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.algebra.round_off import EPSILON, is_single
from mgrit_bounds.operators.algebra.structure import is_diagonal, scaled
from mgrit_bounds.operators.pencils.rounded import entry_error
from mgrit_bounds.operators.pencils.tidy import further_term
from mgrit_bounds.operators.readers.matrix import read_matrix
from mgrit_bounds.operators.second_order import Damping, Rayleigh, SecondOrder
from mgrit_bounds.operators.sources import OperatorOptions, Source, load_operator

_EXACT = 1e-11
_UNCOUPLED = 1e-7
"""Modes count as uncoupled if |c_ij| is below this times √(c_ii c_jj)."""


def damped(options: OperatorOptions, source: Source, name: str) -> SecondOrder:
    """The system with the C that `source` holds, less the Dirichlet rows of K."""
    read, notes = read_matrix(source, name)
    structure = load_operator(read, **options)
    mass, _, stiffness = SecondOrder(structure, Rayleigh()).matrices
    matrix, doubts = further_term(read, structure, "--damping")
    notes += doubts
    error = max(entry_error(each, single=is_single(read)) for each in (matrix, stiffness, mass))
    if (found := _rayleigh_fit(matrix, mass, stiffness, max(4 * error, _EXACT))) is not None:
        digits = " within the rounding of its entries" if error else ""
        text = f"{name} is Rayleigh damping{digits}: {found}."
        recognised: list[Note] = [remark("rayleigh", text)] if any(found) else []
        return SecondOrder(structure, found, (*notes, *recognised))
    modal = _modal_form(matrix, mass, stiffness) if structure.has_eigenvalues else None
    return SecondOrder(structure, Damping(name, matrix, *modal or ()), tuple(notes))


def _rayleigh_fit(
    matrix: csr_array, mass: csr_array, stiffness: csr_array, tolerance: float
) -> Rayleigh | None:
    """A and B if they give every entry of C. One that is not needed is exactly 0."""
    if not matrix.count_nonzero():
        return Rayleigh()
    sizes = np.abs(matrix.diagonal())
    sizes[sizes == 0] = sizes.max() or 1
    target, *parts = (scaled(each, sizes) for each in (matrix, mass, stiffness))
    norms = np.array([_largest(part) or 1 for part in parts])
    parts = [part / norm for part, norm in zip(parts, norms, strict=True)]
    for used in ([0], [1], [0, 1]):
        gram = [[_inner(parts[i], parts[j]) for j in used] for i in used]
        weights, rest = np.zeros(2), target
        for _ in range(3):  # refined, since normal equations square the condition number
            weights[used] += np.linalg.lstsq(gram, [_inner(parts[i], rest) for i in used], None)[0]
            rest = target - weights[0] * parts[0] - weights[1] * parts[1]
        if _largest(rest) <= tolerance:
            return Rayleigh(*(weights / norms).tolist())
    return None


def _modal_form(
    matrix: csr_array, mass: csr_array, stiffness: csr_array
) -> tuple[Real, Array] | None:
    """The c and the shape of each mode, if C M⁻¹ K = K M⁻¹ C (Caughey and O'Kelly 1965)."""
    masses = mass.diagonal().real
    if all(map(is_diagonal, (matrix, mass, stiffness))) and not matrix.diagonal().imag.any():
        order = np.argsort(stiffness.diagonal().real / masses)
        units = csc_array(diags_array(masses**-0.5))
        return (matrix.diagonal().real / masses)[order], units[:, order]
    if len(masses) > limits.MAX_DENSE:
        return None

    # One product rules out most matrices, and spares them the eigenvectors.
    C, M, K = (scaled(each, masses) for each in (matrix, mass, stiffness))
    probe = np.random.default_rng(0).standard_normal(len(masses))
    solve = splu(csc_array(M, dtype=complex)).solve
    one, other = C @ solve(K @ probe + 0j), K @ solve(C @ probe + 0j)
    if np.abs(one - other).max() > 1e-3 * _largest(C) * _largest(K):
        return None

    # Modes of one frequency may be mixed at will, so those are chosen that C does not couple.
    squares, shapes = linalg.eigh(K.toarray(), M.toarray())
    apart = np.diff(squares) > 1e-8 * squares[1:] + 1e3 * EPSILON * squares[-1]
    images = C @ shapes
    shapes = shapes.astype(images.dtype)
    for group in np.split(np.arange(len(squares)), np.flatnonzero(apart) + 1):
        turn = np.linalg.eigh(shapes[:, group].conj().T @ images[:, group])[1]
        shapes[:, group], images[:, group] = shapes[:, group] @ turn, images[:, group] @ turn
    modal = shapes.conj().T @ images
    rates, noise = modal.diagonal().real, 1e3 * EPSILON * np.abs(modal).max()
    roots = np.sqrt(np.abs(rates))
    if (np.abs(modal - np.diag(rates)) > _UNCOUPLED * np.outer(roots, roots) + noise).any():
        return None
    return np.where(np.abs(rates) > noise, rates, 0), shapes / np.sqrt(masses)[:, np.newaxis]


def _inner(first: csr_array, second: csr_array) -> float:
    return float(first.conj().multiply(second).sum().real)


def _largest(matrix: csr_array) -> float:
    return float(np.abs(matrix.data).max(initial=0))
