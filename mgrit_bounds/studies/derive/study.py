"""What is the closed form?"""

import re
from itertools import product
from typing import Any

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import Number, words
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.keywords import refuse
from mgrit_bounds.method import (
    DEFAULT_RELAX,
    MAX_K,
    Relaxations,
    coarsening_factors,
    relaxation_name,
    relaxation_sweeps,
)
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.progress import progress
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.bound.case import read_pairs
from mgrit_bounds.studies.bound.study import bound
from mgrit_bounds.studies.derive.notes import notes
from mgrit_bounds.studies.derive.result import DeriveResult, row_of
from mgrit_bounds.studies.spectrum import read_region
from mgrit_bounds.theory.exact.closed_form.derivation import Derivation
from mgrit_bounds.theory.exact.closed_form.germs import SymbolicScheme

MAX_ROWS = 200
MAX_SYMBOLS = 3
_SYMBOL_NAME = re.compile(r"[^\W\d_]\w{0,19}")


def derive(
    fine: SchemeLike,
    *,
    coarse: SchemeLike = None,
    k: Any = 2,
    relax: Relaxations = DEFAULT_RELAX,
    lead_in: SchemeLike = None,
    lead_in_steps: Number | None = None,
    axis: Number | None = None,
    zmin: Number | None = None,
    zmax: Number | None = None,
    symbolic: Any = None,
) -> DeriveResult:
    """The two-level bound in closed form, for each k and relaxation.

    `k` may be or hold "k", for the symbol. `symbolic` names tableau parameters to leave free.

    >>> derive("backward-euler", k=2, relax="F").sup
    1/8
    """
    factors, relaxations = _factors(k), relaxation_sweeps(relax)
    if len(factors) * len(relaxations) > MAX_ROWS:
        raise InputError(f"-k and --relax: over {MAX_ROWS} combinations. Ask for fewer, or -k k.")
    ray = read_region(axis, None, zmin, zmax)
    if not isinstance(ray, Ray) or ray.angle not in (0, 90):
        raise InputError("--axis: closed forms are for real or imag. For other rays, use bound.")
    given = {"fine": fine, "coarse": fine if coarse is None else coarse, "lead_in": lead_in}
    symbolic_schemes = _with_symbols(
        {role: name for role, name in given.items() if name is not None}, symbolic
    )
    schemes = {role: each.scheme for role, each in symbolic_schemes.items()}
    numeric = [factor for factor in factors if factor is not None]
    least = min(numeric, default=MAX_K)
    (pair,) = read_pairs(
        [schemes["fine"]], schemes["coarse"], schemes.get("lead_in"), lead_in_steps, least
    )
    lead = (symbolic_schemes["lead_in"], pair.lead_in_steps) if pair.lead_in else None

    floats = None
    if numeric and not any(each.symbols for each in symbolic_schemes.values()):
        where = {"axis": axis, "zmin": zmin, "zmax": zmax, "lead_in_steps": lead_in_steps}
        names = [relaxation_name(sweeps) for sweeps in relaxations]
        floats = bound(**schemes, **where, k=numeric, relax=names)  # type: ignore[arg-type]
    else:
        refuse(
            {"--zmin": zmin, "--zmax": zmax},
            "it limits the supremum, which needs numbers for k and the parameters. Leave it out",
        )
    derivations = [
        Derivation(symbolic_schemes["fine"], symbolic_schemes["coarse"], lead, n, ray)
        for n in factors
    ]
    forms = []
    with progress("deriving", len(factors) * len(relaxations)) as advance:
        for derivation, sweeps in product(derivations, relaxations):
            forms.append(derivation.closed_form(sweeps))
            advance()
    rows = [row_of(form, pair, ray, floats) for form in forms]
    lead_step = derivations[0].lead_in_step
    written = notes(forms, symbolic_schemes, ray)
    if not any(each.symbols for each in symbolic_schemes.values()):
        written += idle.lead_in(pair.lead_in, [pair.fine])
    return DeriveResult(rows, written, forms, lead_step, floats)


def _factors(k: Any) -> list[int | None]:
    """The values of `-k`, with None for the symbol."""
    found: list[int | None] = []
    for word in words(k, "-k"):
        if str(word).isalpha() and str(word).lower() != "k":
            raise InputError(f"-k: {quoted(word)} is not a number. For the symbol, write -k k.")
        found += [None] if str(word).lower() == "k" else coarsening_factors(word)
    return list(dict.fromkeys(found))


def _with_symbols(given: dict[str, SchemeLike], symbolic: Any) -> dict[str, SymbolicScheme]:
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


def _read(given: SchemeLike) -> tuple[Any, dict[str, str]]:
    """A scheme, and the symbol for each parameter that is set like `theta:theta=t`."""
    match = re.fullmatch(r"(.+?):(\s*[\w-]+\s*=.*)", given) if isinstance(given, str) else None
    if match is None:
        return scheme(given), {}
    base, settings = scheme(match[1]), split_parameters(f"scheme:{match[2]}")[1]
    if not base.parameters:
        return scheme(given), {}
    free, fixed, parameters = {}, {}, base.parameters
    for typed, value in settings.items():
        key = choose(typed, parameters, given)
        if _SYMBOL_NAME.fullmatch(value) and (
            value == key or value not in {*parameters, "pi", "π"}
        ):
            free[key] = value
        else:
            fixed[key] = value
    return scheme(base, **fixed) if free else scheme(given), free
