"""From the options that name an operator to the operator.

Readers are imported where they are used, since a bound on a ray needs none.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Protocol, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, number
from mgrit_bounds.keywords import Keyword, flags
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.round_off import cleaned, is_single
from mgrit_bounds.operators.operator import KnownOperator, Operator, WithInfiniteEigenvalues


class SparseMatrix(Protocol):
    """A scipy sparse array or matrix, in any format."""

    def tocsr(self) -> object: ...


Source: TypeAlias = str | os.PathLike[str] | ArrayLike | Sequence[object] | SparseMatrix
"""A path, or in Python a sequence, a numpy array or a scipy sparse matrix."""


class OperatorOptions(TypedDict, total=False):
    """The keywords that give the operator L = M⁻¹K of M u' + K u = f, and its time step."""

    eigenvalues: Annotated[
        Source | None,
        Keyword("path or array_like", "The eigenvalues λ of a normal operator. Re λ > 0 decays."),
    ]
    matrix: Annotated[
        Source | None,
        Keyword(
            "path, array_like or sparse matrix",
            "K in M u' + K u = f. Except in `verify`, it may be a list of these: the Jacobians of "
            "a nonlinear or time-dependent problem at several times.",
        ),
    ]
    mass: Annotated[
        Source | None,
        Keyword("path, array_like or sparse matrix", "M, which may be singular or unsymmetric."),
    ]
    problem: Annotated[str | None, Keyword("str", 'A model problem, such as ``"heat1d:nx=127"``.')]
    dt: Annotated[Number | None, Keyword("float or str", "The fine step, which an operator needs.")]
    rhs: Annotated[
        bool, Keyword("bool", "The input is G in M u' = G u, so that K is its negative.", False)
    ]
    constraints: Annotated[
        str | None,
        Keyword(
            '{"auto", "keep"}',
            'Whether Dirichlet rows are found and removed (``"auto"``, the default), or `matrix` '
            "and `mass` are taken literally.",
        ),
    ]


@dataclass(frozen=True, eq=False)
class Factors:
    """Eigenvalues of one fine step (Φ) and one coarse step (Ψ), mode by mode."""

    fine: Array
    coarse: Array
    fine_name: str
    coarse_name: str
    notes: tuple[Note, ...]


def load_operators(**options: Unpack[OperatorOptions]) -> list[Operator]:
    """One operator, or one for each entry if `matrix` is a list of matrices or paths."""
    matrices, masses = _listed(options.get("matrix")), _listed(options.get("mass"))
    if len(matrices) == len(masses) == 1:
        return [load_operator(**options)]
    if len(masses) not in (1, len(matrices)):
        raise InputError(
            f"--mass: it is given {len(masses)} times, for {len(matrices)} of --matrix. Give one "
            "for all, or one for each."
        )
    pairs = zip(matrices, masses * (len(matrices) // len(masses)), strict=True)
    return [
        _load(options | {"matrix": matrix, "mass": mass}, f" {place}")
        for place, (matrix, mass) in enumerate(pairs, start=1)
    ]


def load_operator(further: Matrix | None = None, /, **options: Unpack[OperatorOptions]) -> Operator:
    """The operator that exactly one of `eigenvalues`, `matrix` and `problem` gives.

    `dt` may be left out. With it, a mode that matters at that step is not taken for round-off.
    `further` is another matrix of the equation, which has a say in what is a Dirichlet row.
    """
    refuse_several(options)
    (matrix,), (mass,) = _listed(options.get("matrix")), _listed(options.get("mass"))
    return _load(options | {"matrix": matrix, "mass": mass}, further=further)


def refuse_several(options: OperatorOptions) -> None:
    """Refuse a repeated `--matrix` or `--mass` where one operator is needed."""
    for name in ("matrix", "mass"):
        if _listed(options.get(name))[1:]:
            raise InputError(
                f"--{name}: it is given several times, and this needs one operator. Give one at "
                "a time. Only predictions for M u' + K u = f compare several."
            )


def _listed(source: Any) -> list[Any]:
    """The entries of a list of matrices. One matrix, even as nested lists, is a list of one."""

    def is_matrix(entry: Any) -> bool:
        if isinstance(entry, list | tuple):
            return bool(entry) and isinstance(entry[0], list | tuple | np.ndarray)
        # A row of a sparse matrix or of a numpy.matrix has two axes too.
        shape: Any = getattr(entry, "shape", ())
        return isinstance(entry, str | os.PathLike) or (len(shape) == 2 and shape[0] == shape[1])

    several = isinstance(source, list | tuple) and any(map(is_matrix, source))
    return list(source) if several else [source]


def _load(options: OperatorOptions, place: str = "", further: Matrix | None = None) -> Operator:
    """`place` numbers a matrix that has no file name."""
    eigenvalues, matrix = options.get("eigenvalues"), options.get("matrix")
    mass, problem = options.get("mass"), options.get("problem")
    rhs, constraints, step = bool(options.get("rhs")), options.get("constraints"), options.get("dt")
    dt = None if step is None else number(step, "--dt", above=0)
    sources = flags(options, "eigenvalues", "matrix", "problem")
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
        from mgrit_bounds.operators.problems import parse_problem

        return parse_problem(problem).operator(problem.strip())
    if matrix is not None:
        choice = "auto" if constraints is None else str(constraints)
        remove = choose(choice, ("auto", "keep"), "--constraints") == "auto"
        return _from_matrices(
            matrix, mass, place, further, rhs=rhs, remove_constraints=remove, dt=dt
        )
    if eigenvalues is not None:
        return _from_eigenvalues(eigenvalues, rhs=rhs, dt=dt)
    raise InputError("No operator is given. Use --problem, --matrix or --eigenvalues.")


def load_factors(fine: Source | None, coarse: Source | None) -> Factors:
    """The contents of --fine-factors and --coarse-factors, exactly as they are written."""
    if fine is None or coarse is None:
        missing = "--fine-factors" if fine is None else "--coarse-factors"
        raise InputError(f"{missing}: it is missing. Give the factors of both steppers.")
    fine_name, coarse_name = (
        source_name(fine, "fine factors"),
        source_name(coarse, "coarse factors"),
    )
    from mgrit_bounds.operators.readers.eigenvalues import read_factors

    fine_values, fine_notes = read_factors(fine, source_name(fine, "--fine-factors"))
    coarse_values, coarse_notes = read_factors(coarse, source_name(coarse, "--coarse-factors"))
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
    from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues
    from mgrit_bounds.operators.signs import check_sign

    origin = source_name(source, "--eigenvalues")
    read, notes = read_eigenvalues(source, origin)
    infinite = int(np.isinf(read).sum())
    if infinite == read.size:
        raise InputError(f"{origin}: every value is infinite, so no mode evolves. Check the file.")
    read = read[~np.isinf(read)] if infinite else read
    signed = 0 - _doubles(read) if rhs else _doubles(read)
    values, rounding = cleaned(signed, single=is_single(read), dt=dt)
    notes += rounding + check_sign(values, origin, rhs=rhs)
    name = source_name(source, "eigenvalues")
    finite = KnownOperator(name, values.size, partial(np.asarray, values), notes=tuple(notes))
    return WithInfiniteEigenvalues(finite, infinite) if infinite else finite


def _from_matrices(
    source: Source,
    mass_source: Source | None,
    place: str,
    further: Matrix | None,
    *,
    rhs: bool,
    remove_constraints: bool,
    dt: float | None,
) -> Operator:
    from mgrit_bounds.operators.pencils.general import pencil_operator
    from mgrit_bounds.operators.readers.matrix import read_matrix

    matrix, notes = read_matrix(source, source_name(source, f"--matrix{place}"))
    mass = None
    if mass_source is not None:
        mass, mass_notes = read_matrix(mass_source, source_name(mass_source, "--mass"))
        notes += mass_notes
    return pencil_operator(
        source_name(source, f"matrix{place}"),
        -matrix if rhs else matrix,
        mass,
        rhs=rhs,
        remove_constraints=remove_constraints,
        further=further,
        dt=dt,
        notes=tuple(notes),
    )


def source_name(source: object, otherwise: str) -> str:
    """The path of a file, or `otherwise` for an object from Python."""
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def _doubles(values: Array) -> Array:
    return values.astype(complex if np.iscomplexobj(values) else float, copy=False)
