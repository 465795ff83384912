"""From the options that name an operator to the operator."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.operators.operator import KnownOperator, Operator
from mgrit_bounds.operators.problems import parse_problem
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues, read_factors
from mgrit_bounds.operators.round_off import cleaned
from mgrit_bounds.operators.signs import check_sign

Source: TypeAlias = Any
"""A path, or in Python a sequence, a numpy array or a scipy sparse matrix."""


@dataclass(frozen=True, eq=False)
class Factors:
    """Eigenvalues of one fine step (Φ) and one coarse step (Ψ), mode by mode."""

    fine: Array
    coarse: Array
    fine_name: str
    coarse_name: str
    notes: tuple[str, ...]


def load_operator(
    *,
    eigenvalues: Source = None,
    matrix: Source = None,
    mass: Source = None,
    problem: str | None = None,
    rhs: bool = False,
    constraints: str | None = None,
    dt: float | None = None,
) -> Operator:
    """The operator that exactly one of `eigenvalues`, `matrix` and `problem` gives.

    With `rhs`, the input is G in M u' = G u, and the operator is its negative. `constraints` is
    "auto" (the default), which removes the Dirichlet rows of matrices, or "keep". `dt` is the fine
    step: a mode that matters at that step is not taken for round-off.
    """
    sources = {"--eigenvalues": eigenvalues, "--matrix": matrix, "--problem": problem}
    given = [option for option, source in sources.items() if source is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)}: each gives the operator. Keep one.")
    if mass is not None and matrix is None:
        raise InputError("--mass: it is M in M u' + K u = f, and needs K. Give K with --matrix.")
    if constraints is not None and matrix is None and given:
        raise InputError(
            f"--constraints: it concerns the rows of --matrix, and would change nothing with "
            f"{given[0]}. Leave it out."
        )
    if problem is not None:
        if rhs:
            raise InputError("--rhs: a model problem has its own sign. Leave out --rhs.")
        return parse_problem(problem).operator(problem.strip())
    if matrix is not None:
        choice = "auto" if constraints is None else str(constraints)
        remove = choose(choice, ("auto", "keep"), "--constraints") == "auto"
        return _from_matrices(matrix, mass, rhs=rhs, remove_constraints=remove, dt=dt)
    if eigenvalues is not None:
        return _from_eigenvalues(eigenvalues, rhs=rhs, dt=dt)
    raise InputError("No operator is given. Use --problem, --matrix or --eigenvalues.")


def load_factors(fine: Source, coarse: Source) -> Factors:
    """The contents of --fine-factors and --coarse-factors, exactly as they are written."""
    if fine is None or coarse is None:
        missing = "--fine-factors" if fine is None else "--coarse-factors"
        raise InputError(f"{missing}: it is missing. Give the factors of both steppers.")
    fine_name, coarse_name = _name(fine, "fine factors"), _name(coarse, "coarse factors")
    fine_values, fine_notes = read_factors(fine, _name(fine, "--fine-factors"))
    coarse_values, coarse_notes = read_factors(coarse, _name(coarse, "--coarse-factors"))
    if fine_values.size != coarse_values.size:
        raise InputError(
            f"--fine-factors and --coarse-factors: their lengths differ, {fine_values.size:,} and "
            f"{coarse_values.size:,}. List the same modes in the same order in both."
        )
    return Factors(
        _doubles(fine_values),
        _doubles(coarse_values),
        fine_name,
        coarse_name,
        (*fine_notes, *coarse_notes),
    )


def _from_eigenvalues(source: Source, *, rhs: bool, dt: float | None) -> Operator:
    origin = _name(source, "--eigenvalues")
    read, notes = read_eigenvalues(source, origin)
    single = read.dtype in (np.float32, np.complex64)
    values, rounding = cleaned(0 - _doubles(read) if rhs else _doubles(read), single=single, dt=dt)
    notes += rounding + check_sign(values, origin, rhs=rhs)
    name = _name(source, "eigenvalues")
    return KnownOperator(name, values.size, lambda: values, notes=tuple(notes))


def _from_matrices(
    source: Source, mass_source: Source, *, rhs: bool, remove_constraints: bool, dt: float | None
) -> Operator:
    from mgrit_bounds.operators.matrices import MatrixOperator
    from mgrit_bounds.operators.readers.matrix import read_matrix

    matrix, notes = read_matrix(source, _name(source, "--matrix"))
    mass = None
    if mass_source is not None:
        mass, mass_notes = read_matrix(mass_source, _name(mass_source, "--mass"))
        notes += mass_notes
    signed = -matrix if rhs else matrix
    return MatrixOperator(
        _name(source, "matrix"),
        signed,
        mass,
        rhs=rhs,
        remove_constraints=remove_constraints,
        dt=dt,
        notes=tuple(notes),
    )


def _name(source: Source, otherwise: str) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def _doubles(values: Array) -> Array:
    return values.astype(complex if np.iscomplexobj(values) else float, copy=False)
