"""`lfa`: what MGRIT does to advection, by Fourier analysis in space and time."""

from typing import TYPE_CHECKING, Unpack

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import fractions, integer
from mgrit_bounds.keywords import flags, refuse, with_keywords
from mgrit_bounds.method import DEFAULT_RELAX, coarsening_factors, relaxation_sweeps
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.lfa import schemes as lfa_schemes
from mgrit_bounds.studies.lfa.comparison import LfaComparison
from mgrit_bounds.studies.lfa.notes import explain
from mgrit_bounds.studies.lfa.options import LfaOptions, SpaceOptions
from mgrit_bounds.studies.lfa.result import LfaResult
from mgrit_bounds.studies.lfa.rows import LfaRow, analyse
from mgrit_bounds.studies.lfa.schemes import Discretisation

if TYPE_CHECKING:
    from mgrit_bounds.integrators.catalogue import SchemeLike

DEFAULT_K = "2,4,8"
MIN_CFL, MAX_CFL = 1e-6, 1e6
MAX_NX = 10**7
MAX_ROWS = 100_000
MAX_MODES = 10**9


@with_keywords
def lfa(
    fine: "SchemeLike", *, coarse: "SchemeLike | None" = None, **options: Unpack[LfaOptions]
) -> LfaResult:
    """The two-level convergence factor on periodic advection, and the modes that set it.

    Parameters
    ----------
    fine : scheme
        ``"semi-lagrangian:order=P"``, or a Runge–Kutta scheme on the differences that `problem`,
        `upwind` or `stencil` give.
    coarse : str or scheme, optional
        ``"rediscretised"`` (the default), ``"corrected"``, ``"ideal"`` or a scheme.
    **options

    Returns
    -------
    LfaResult
        A row for each problem, CFL number, k and relaxation.

    References
    ----------
    De Sterck, Friedhoff, Krzysik and MacLachlan, Multigrid reduction-in-time convergence for
    advection problems: a Fourier analysis perspective. ρ is the supremum of their (4.49).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.lfa("semi-lagrangian:order=3", cfl=0.8, k=4).rows[0]["characteristic_floor"]
    3.0
    """
    if isinstance(problems := options["problem"], list | tuple) and problems:
        parts = {
            str(each).strip(): lfa(fine, coarse=coarse, **(options | {"problem": each}))
            for each in problems
        }
        return LfaComparison.of(parts) if len(parts) > 1 else parts.popitem()[1]

    # Read the cases and the discretisation, and refuse at once what is too large.
    cfl, k, relax, nx = options["cfl"], options["k"], options["relax"], options["nx"]
    if cfl is None:
        raise InputError("--cfl: the CFL number is missing. Give one, as in --cfl 0.8.")
    cfls = list(dict.fromkeys(fractions(cfl, "--cfl", least=MIN_CFL, most=MAX_CFL)))
    factors = coarsening_factors(DEFAULT_K if k is None else k)
    sweeps = relaxation_sweeps(DEFAULT_RELAX if relax is None else relax)
    points = None if nx is None else integer(nx, "--nx", least=2, most=MAX_NX)
    discretisation: Discretisation
    if lfa_schemes.is_semi_lagrangian(fine):
        given = flags(options, *SpaceOptions.__annotations__)
        refuse(given, "semi-Lagrangian steps take no differences in space. Leave it out")
        discretisation = lfa_schemes.read_characteristics(str(fine), coarse)
    else:
        from mgrit_bounds.studies.lfa.stencil import read_space

        space = read_space(points, options)
        discretisation = lfa_schemes.read_lines(fine, coarse, space)
        points = space.nx
    _check_size(len(cfls) * len(factors) * len(sweeps), points)
    if options["run"]:
        from mgrit_bounds.studies.lfa.runs import Runs

        runs = Runs.of(discretisation, factors, points, options["nt"], options["seed"])
    else:
        refuse(flags(options, "nt", "seed"), "it concerns only the run. Add --run")

    # All CFL numbers of one k are analysed together; the rows are ordered by CFL number.
    found: dict[int, list[list[LfaRow]]] = {}
    with progress("k", len(factors)) as advance:
        for factor in factors:
            found[factor] = analyse(discretisation, cfls, factor, sweeps, points)
            advance()
    cases = [(c, row) for j, c in enumerate(cfls) for rows in found.values() for row in rows[j]]
    if options["run"]:
        with progress("run", len(cases)) as advance:
            for exact, row in cases:
                runs.observe(exact, row)
                advance()
    notes = [*explain(discretisation, cases), *discretisation.notes]
    return LfaResult([row for _, row in cases], notes, discretisation, cfls)


def _check_size(rows: int, nx: int | None) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"--cfl: with -k and --relax it makes {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Give fewer values."
        )
    if nx is not None and rows * nx > MAX_MODES:
        raise InputError(
            f"--nx: {rows:,} rows of {nx:,} modes are more than {MAX_MODES:,} in all. "
            "Leave out --nx to cover all ω."
        )
