"""The difference stencil of a method-of-lines discretisation, from the options of `lfa`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import normalised, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import fraction, integer, words
from mgrit_bounds.keywords import flags, refuse
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators import stencils
from mgrit_bounds.operators.problems import Advection1d, parse_problem
from mgrit_bounds.operators.stencils import Stencil
from mgrit_bounds.studies.lfa.options import SpaceOptions

MAX_REACH = 12
MAX_COEFFICIENT = 1e12
_LEAST_DIFFUSION = 1e-300  # so that the Péclet number is a double
_SIMPLE_DENOMINATOR = 2520  # of the central difference of order 10
_EXAMPLE = "offset:weight pairs, as in --stencil=-1:-1,0:1"


@dataclass(frozen=True)
class Space:
    """Δx·L for u' + L u = 0 at unit speed, and the number of grid points if there is one."""

    name: str
    stencil: Stencil
    nx: int | None
    notes: tuple[Note, ...] = ()


def read_space(nx: int | None, options: SpaceOptions) -> Space:
    """First-order upwinding, unless one of `problem`, `upwind` and `stencil` says otherwise."""
    upwind, stencil = options["upwind"], options["stencil"]
    diffusion, peclet = options["diffusion"], options["peclet"]
    if (problem := options["problem"]) is not None:
        refuse(flags(options, "upwind", "stencil"), "--problem has its stencil. Give one")
        own = "--problem has its own. Write advection1d:diffusion=X"
        refuse(flags(options, "diffusion", "peclet"), own)
        return _of_problem(cast(str, problem), nx)  # a list was taken apart by the study
    if stencil is not None:
        refuse({"--upwind": upwind}, "--stencil already gives the differences. Give one")
        space = _of_weights(_weights(stencil), nx)
    else:
        order = 1 if upwind is None else integer(upwind, "--upwind")
        space = Space(f"upwind differences of order {order}", stencils.upwind(order), nx)
    if diffusion is None and peclet is None:
        return space
    strength = _inverse_peclet(diffusion, peclet, nx)
    name = f"{space.name} at cell Péclet number {float(1 / strength):g}" if strength else space.name
    return replace(
        space, name=name, stencil=space.stencil - stencils.second_derivative(2) * strength
    )


def _inverse_peclet(diffusion: object, peclet: object, nx: int | None) -> Fraction:
    if diffusion is None:
        return 1 / fraction(peclet, "--peclet", least=1 / MAX_COEFFICIENT, most=MAX_COEFFICIENT)
    refuse({"--peclet": peclet}, "--diffusion already sets it. Give one")
    coefficient = fraction(diffusion, "--diffusion", least=0, most=MAX_COEFFICIENT)
    if 0 < coefficient < _LEAST_DIFFUSION:
        raise InputError(f"--diffusion: it is below {_LEAST_DIFFUSION:g}. Give 0 for none.")
    if coefficient and nx is None:
        raise InputError(
            "--diffusion: its effect depends on the mesh width 1/nx. "
            "Give --nx, or the cell Péclet number with --peclet."
        )
    return coefficient * (nx or 0)


def _of_problem(text: str, nx: int | None) -> Space:
    problem = parse_problem(text)
    if not isinstance(problem, Advection1d):
        raise InputError(
            f"--problem: {problem.name} is not periodic advection. "
            "Give advection1d, or ask `bound` about this problem."
        )
    if max(problem.dissipation, problem.diffusion) > MAX_COEFFICIENT:
        raise InputError(f"--problem: a coefficient exceeds {MAX_COEFFICIENT:g}. Reduce it.")
    notes: tuple[Note, ...] = ()
    if "nx" in map(normalised, split_parameters(text)[1]):
        if nx not in (None, problem.nx):
            raise InputError(f"--nx: --problem already sets nx = {problem.nx}. Give it once.")
        nx = integer(problem.nx, "--problem: nx", least=2)
    elif nx is None and problem.diffusion:
        assumed = f"The diffusion acts as on a mesh of width 1/{problem.nx}; --nx sets another."
        notes = (remark("default-mesh", assumed),)
    return Space(text.strip(), replace(problem, nx=nx or problem.nx).stencil, nx, notes)


def _weights(given: object) -> dict[int, Fraction]:
    """From offset:weight pairs, a mapping, or an odd number of weights centred on the point."""
    if isinstance(given, Stencil):
        given = given.weights
    if isinstance(given, Mapping):
        pairs = [[offset, weight] for offset, weight in given.items()]
    else:
        items = words(given.strip("[](){} ") if isinstance(given, str) else given, "--stencil")
        pairs = [item.split(":") if isinstance(item, str) else [item] for item in items]
        if len(pairs) % 2 and all(len(pair) == 1 for pair in pairs):
            pairs = [[j - len(pairs) // 2, *pair] for j, pair in enumerate(pairs)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"--stencil: {quoted(given)} does not say which point each weight belongs to. "
            f"Give an odd number of weights centred on the point, or {_EXAMPLE}."
        )
    weights: dict[int, Fraction] = {}
    for typed, weight in pairs:
        offset = integer(typed, "--stencil (offset)", least=-MAX_REACH, most=MAX_REACH)
        if offset in weights:
            raise InputError(f"--stencil: offset {offset} is given twice. Keep one.")
        weights[offset] = fraction(
            weight, "--stencil", least=-MAX_COEFFICIENT, most=MAX_COEFFICIENT
        )
    return weights


def _of_weights(weights: dict[int, Fraction], nx: int | None) -> Space:
    """Rounding in the weights would decide what the smoothest modes do, so it is undone."""
    typed, meant = Stencil(weights), Stencil({m: _unrounded(w) for m, w in weights.items()})
    for stencil in (meant, typed):
        if stencil.moment(0) == 0 and stencil.moment(1) == 1:
            name = "the stencil " + ", ".join(f"{m}:{w}" for m, w in stencil.weights.items())
            note = "The stencil's decimals were read as the fractions that they round."
            return Space(
                name, stencil, nx, () if stencil == typed else (remark("rounded-stencil", note),)
            )
    total, slope = float(typed.moment(0)), float(typed.moment(1))
    remedy = "Check the weights, and write thirds and the like as fractions"
    if meant.moment(0) == 0 and meant.moment(1):
        remedy = f"Divide the weights by {meant.moment(1)}"
    raise InputError(
        f"--stencil: it does not approximate Δx·d/dx, since the weights sum to {total:.12g} "
        f"and offset times weight to {slope:.12g}, where 0 and 1 are needed. {remedy}."
    )


def _unrounded(weight: Fraction) -> Fraction:
    """The simplest fraction that agrees with a decimal in all its places, if it has over three."""
    places = next((n for n in range(20) if (weight * 10**n).denominator == 1), 0)
    if places <= 3:
        return weight
    # A double's 16th place is not to be trusted.
    slack = max(Fraction(1, 10**places), abs(weight) / 10**15)
    limit = min(_SIMPLE_DENOMINATOR, 10 ** (places // 2) // 2)
    simple = weight.limit_denominator(limit)
    return simple if abs(simple - weight) < slack else weight
