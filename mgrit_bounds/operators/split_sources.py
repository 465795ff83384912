"""From the options that name the two parts of an operator to the operator."""

import os
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import remark
from mgrit_bounds.operators.algebra.round_off import cleaned, is_single
from mgrit_bounds.operators.operator import KnownOperator, Operator
from mgrit_bounds.operators.problems import Advection1d, parse_problem
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues
from mgrit_bounds.operators.sources import OperatorOptions, Source, load_operator, source_name
from mgrit_bounds.operators.split import SharedModes, SplitOperator, fourier_vector, unit_vector

_SUMMED = remark("parts-summed", "No scheme is an IMEX pair, so each steps the sum of the parts.")
_ADVECTION = remark(
    "split-problem",
    "An IMEX pair steps the advection explicitly, and diffusion and dissipation implicitly.",
)


def load_split(
    options: OperatorOptions,
    *,
    summed: bool,
    explicit_matrix: Source | None = None,
    explicit_eigenvalues: Source | None = None,
) -> Operator:
    """The operator in two parts, or their sum. A problem that has only one part stays plain."""
    given = options.get("matrix")
    if isinstance(given, list | tuple) and sum(isinstance(x, str | os.PathLike) for x in given) > 1:
        raise InputError("--matrix: an explicit part belongs to one matrix. Give one at a time.")
    if explicit_eigenvalues is not None:
        if explicit_matrix is not None or options.get("eigenvalues") is None:
            raise InputError(
                "--explicit-eigenvalues: they pair with those of --eigenvalues, one by one. For a "
                "matrix or a problem, give only --explicit-matrix."
            )
        return _from_eigenvalues(options, explicit_eigenvalues, summed)
    if explicit_matrix is not None:
        if options.get("eigenvalues") is not None:
            raise InputError(
                "--explicit-matrix: it needs the implicit part as a matrix. With --eigenvalues, "
                "give --explicit-eigenvalues."
            )
        return _from_matrices(options, explicit_matrix, summed)
    whole, problem = load_operator(**options), parse_problem(str(options.get("problem")))
    if not isinstance(problem, Advection1d):
        return whole
    nx, parts = problem.nx, [part * problem.nx for part in problem.parts]
    first, second = (part.eigenvalues(nx) for part in parts)
    implicit = KnownOperator(whole.name, nx, first.real.copy, partial(parts[0].matrix, nx))
    modes = SharedModes(first, second, partial(fourier_vector, nx))
    return SplitOperator(whole.name, implicit, partial(parts[1].matrix, nx), modes, (_ADVECTION,))


def _from_eigenvalues(options: OperatorOptions, source: Source, summed: bool) -> Operator:
    implicit = load_operator(**options)
    read, notes = read_eigenvalues(source, source_name(source, "--explicit-eigenvalues"))
    if implicit.modes_at_infinity or not np.isfinite(read).all():
        raise InputError(
            "--explicit-eigenvalues: an infinite eigenvalue is a constraint, which has no two "
            "parts. Delete such modes from both lists, or give the sums with --eigenvalues."
        )
    if read.size != implicit.size:
        raise InputError(
            f"--eigenvalues and --explicit-eigenvalues: their lengths differ, {implicit.size:,} "
            f"and {read.size:,}. List the same modes in the same order in both."
        )
    signed: Array = read.astype(np.result_type(read, float)) * (-1 if options.get("rhs") else 1)
    values, rounding = cleaned(signed, single=is_single(read))
    name = f"{implicit.name} + {source_name(source, 'explicit eigenvalues')}"
    notes += [note.about("The explicit part") for note in rounding]
    if summed:
        total = implicit.eigenvalues + values
        return KnownOperator(name, read.size, total.copy, notes=(*implicit.notes, *notes, _SUMMED))
    modes = SharedModes(implicit.eigenvalues, values, partial(unit_vector, read.size))
    matrix = partial(getattr, KnownOperator(name, read.size, values.copy), "matrix")
    return SplitOperator(name, implicit, matrix, modes, tuple(notes))


def _from_matrices(options: OperatorOptions, source: Source, summed: bool) -> Operator:
    from mgrit_bounds.operators.pencils.general import ExplicitPart
    from mgrit_bounds.operators.pencils.tidy import compressed, further_term
    from mgrit_bounds.operators.readers.matrix import read_matrix
    from mgrit_bounds.operators.split_matrices import shared_modes

    read, notes = read_matrix(source, source_name(source, "--explicit-matrix"))
    second = source_name(source, "explicit matrix")
    try:
        implicit = load_operator(ExplicitPart(read), **options)
    except InputError:
        if not summed or (first := options.get("matrix")) is None:
            raise
        # A scheme that steps the sum needs only the sum's pencil to be regular.
        matrix, before = read_matrix(first, source_name(first, "--matrix"))
        if matrix.shape != read.shape:
            raise
        whole = load_operator(**options | {"matrix": compressed(matrix) + compressed(read)})
        whole.name = f"{source_name(first, 'matrix')} + {second}"
        whole.notes = (*before, *notes, *whole.notes, _SUMMED)
        return whole
    signed = -read if options.get("rhs") else read
    explicit, doubts = further_term(signed, implicit, "--explicit-matrix")
    notes += doubts
    name = f"{implicit.name} + {second}"
    if not summed:
        modes = None if implicit.modes_at_infinity else shared_modes(implicit, explicit)
        return SplitOperator(name, implicit, explicit.copy, modes, tuple(notes))
    total = implicit.unpinned + explicit
    whole = load_operator(
        matrix=total, mass=implicit.mass, constraints="keep", dt=options.get("dt")
    )
    whole.name, whole.constrained = name, implicit.constrained
    kept = (note for note in implicit.notes if note.code != "free-unknowns")  # E may fix them
    whole.notes = (*kept, *notes, *whole.notes, _SUMMED)
    return whole
