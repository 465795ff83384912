"""What is the closed form?"""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Unpack

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import Number, Numbers, words
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.keywords import refuse, with_keywords
from mgrit_bounds.method import (
    DEFAULT_RELAX,
    MAX_K,
    Relaxations,
    coarsening_factors,
    relaxation_name,
    relaxation_sweeps,
)
from mgrit_bounds.notes import distinct
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound.study import bound
from mgrit_bounds.studies.derive.notes import notes
from mgrit_bounds.studies.derive.result import DeriveResult, row_of
from mgrit_bounds.studies.pairs import PairOptions, read_pairs
from mgrit_bounds.studies.spectrum import read_region
from mgrit_bounds.theory.exact.closed_form.derivation import Derivation
from mgrit_bounds.theory.exact.closed_form.germs import SymbolicScheme

MAX_ROWS = 200
MAX_SYMBOLS = 3
_SYMBOL_NAME = re.compile(r"[^\W\d_]\w{0,19}")


@with_keywords
def derive(
    fine: SchemeLike,
    *,
    k: Numbers = 2,
    relax: Relaxations = DEFAULT_RELAX,
    axis: Number | None = None,
    zmin: Number | None = None,
    zmax: Number | None = None,
    symbolic: str | Iterable[str] | None = None,
    **options: Unpack[PairOptions],
) -> DeriveResult:
    """Derive the two-level bound in closed form, for each k and relaxation.

    Parameters
    ----------
    fine : str, path, Scheme or Tableau
        The fine scheme. A setting like ``"theta:theta=t"`` makes a parameter a symbol.
    k : int, str or list, default 2
        The coarsening factors. ``"k"`` stands for the symbol.
    relax : str or list of str, default F and FCF
        The relaxations, such as ``"F"``, ``"FCF"`` or ``"F(CF)^2"``.
    axis : {"real", "imag"}, default "real"
        The axis on which z = hλ lies.
    zmin, zmax : float, optional
        The range of |z| over which the supremum is taken; all of the axis by default.
    symbolic : str or list of str, optional
        The parameters of the schemes to leave as symbols, at most three.
    **options

    Returns
    -------
    DeriveResult
        φ, its limits, its supremum and its threshold, as sympy objects and as text. A figure
        whose algebra would take long is given as a float alone, with a note.

    Notes
    -----
    With ν CF-sweeps, φ = |F|^ν |Ψ − F| / (1 − |Ψ|), where F is the product of k fine steps and Ψ
    the coarse step. It bounds one iteration on C-points in the 2-norm, for a normal operator.

    References
    ----------
    Dobrev, Kolev, Petersson and Schroder (2017), Two-level convergence theory for multigrid
    reduction in time. Friedhoff and Southworth (2019), On "optimal" h-independent convergence of
    Parareal and MGRIT using Runge–Kutta time integration.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.derive("backward-euler", k=2, relax="F").sup
    1/8
    """
    factors, relaxations = _factors(k), relaxation_sweeps(relax)
    if len(factors) * len(relaxations) > MAX_ROWS:
        raise InputError(f"-k and --relax: over {MAX_ROWS} combinations. Ask for fewer, or -k k.")
    ray = read_region(axis, None, zmin, zmax)
    if not isinstance(ray, Ray) or ray.angle not in (0, 90):
        raise InputError("--axis: closed forms are for real or imag. For other rays, use bound.")
    coarse, lead_in = options["coarse"], options["lead_in"]
    given = {"fine": fine, "coarse": fine if coarse is None else coarse, "lead_in": lead_in}
    by_role = _with_symbols(
        {role: name for role, name in given.items() if name is not None}, symbolic
    )
    schemes = {role: each.scheme for role, each in by_role.items()}
    has_symbols = any(each.symbols for each in by_role.values())
    numeric = [factor for factor in factors if factor is not None]
    options["coarse"], options["lead_in"] = schemes["coarse"], schemes.get("lead_in")
    (pair,) = read_pairs([schemes["fine"]], options, min(numeric, default=MAX_K))
    lead = (by_role["lead_in"], pair.lead_in_steps) if pair.lead_in else None

    floats = None
    if numeric and not has_symbols:
        names = [relaxation_name(sweeps) for sweeps in relaxations]
        floats = bound(
            pair.fine, k=numeric, relax=names, axis=axis, zmin=zmin, zmax=zmax, **options
        )
    else:
        refuse(
            {"--zmin": zmin, "--zmax": zmax},
            "it limits the supremum, which needs numbers for k and the parameters. Leave it out",
        )
    below = replace(by_role["coarse"], scheme=pair.coarse)  # with all of its --coarse-steps
    derivations = [Derivation(by_role["fine"], below, lead, n, ray) for n in factors]
    forms = []
    with progress("deriving", len(factors) * len(relaxations)) as advance:
        for derivation, sweeps in product(derivations, relaxations):
            forms.append(derivation.closed_form(sweeps))
            advance()
    rows = [row_of(form, pair, ray, floats) for form in forms]
    lead_step = derivations[0].lead_in_step
    written = distinct(notes(forms, by_role, ray))
    if not has_symbols:
        written += idle.lead_in(pair.lead_in, [pair.fine])
    return DeriveResult(rows, written, forms, lead_step, floats)


def _factors(k: object) -> list[int | None]:
    """The values of `-k`, with None for the symbol."""
    found: list[int | None] = []
    for word in words(k, "-k"):
        if str(word).isalpha() and str(word).lower() != "k":
            raise InputError(f"-k: {quoted(word)} is not a number. For the symbol, write -k k.")
        found += [None] if str(word).lower() == "k" else coarsening_factors(word, least=1)
    return list(dict.fromkeys(found))


def _with_symbols(given: dict[str, SchemeLike], symbolic: object) -> dict[str, SymbolicScheme]:
    """Each scheme with its free parameters: those of `--symbolic`, and those set to a name."""
    read = {role: _read(name) for role, name in given.items()}
    known = {role: each.parameters for role, (each, _) in read.items()}
    for word in [] if symbolic is None else words(symbolic, "--symbolic"):
        if not any(known.values()):
            raise InputError("--symbolic: these schemes have no parameters. Leave it out.")
        name = choose(
            str(word), {name: 0 for names in known.values() for name in names}, "--symbolic"
        )
        for role, (_, free) in read.items():
            free |= {name: name} if name in known[role] else {}
    names = {name for _, free in read.values() for name in free.values()}
    for name in names & {"z", "k", "x"}:
        raise InputError(f"--symbolic: {name} is taken. Rename it, as in SCHEME:{name}=a.")
    if len(names) > MAX_SYMBOLS:
        raise InputError(f"--symbolic: more than {MAX_SYMBOLS} symbols. Give the others values.")
    return {
        role: SymbolicScheme(
            each, {key: sympy.Symbol(name, real=True) for key, name in free.items()}
        )
        for role, (each, free) in read.items()
    }


def _read(given: SchemeLike) -> tuple[Scheme, dict[str, str]]:
    """A scheme, and the symbol for each parameter that is set like `theta:theta=t`."""
    match = re.fullmatch(r"(.+?):(\s*[\w-]+\s*=.*)", given) if isinstance(given, str) else None
    if match is None or "=" in match[1]:  # the text of an R cannot be read without its settings
        return scheme(given), {}
    base, settings = scheme(match[1]), split_parameters(f"scheme:{match[2]}")[1]
    if not base.parameters:
        return scheme(given), {}
    free, fixed, parameters = {}, {}, base.parameters
    for typed, value in settings.items():
        key = choose(typed, parameters, match[0])
        if _SYMBOL_NAME.fullmatch(value) and (
            value == key or value not in {*parameters, "pi", "π"}
        ):
            free[key] = value
        else:
            fixed[key] = value
    return scheme(base, **fixed) if free else scheme(given), free
