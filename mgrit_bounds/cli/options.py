"""Options that several commands share, so that each means the same everywhere.

Values stay text and defaults stay None: the studies read them, for Python callers too.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import click
from click.shell_completion import CompletionItem

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


def group(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed in this order."""
    return lambda function: reduce(lambda f, add: add(f), reversed(decorators), function)


def choice(*names: str, values: Sequence[str], help: str) -> Decorator:
    """An option that takes one of a few words, which the shell can complete."""

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
        return [value for value in values if value.lower().startswith(typed.lower())]

    return click.option(*names, metavar="|".join(values), shell_complete=complete, help=help)


def file_option(name: str, help: str, multiple: bool = False) -> Decorator:
    """An option that names an input file. If it is repeated, its value is a list."""

    def listed(context: click.Context, parameter: click.Parameter, paths: Sequence[str]) -> object:
        return list(paths) if paths[1:] else next(iter(paths), None)

    path, callback = click.Path(readable=False), listed if multiple else None
    return click.option(
        name, type=path, metavar="FILE", multiple=multiple, callback=callback, help=help
    )


def complete_scheme(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[CompletionItem]:
    """Catalogue names that begin as typed, or else files."""
    from mgrit_bounds.integrators.catalogue import names
    from mgrit_bounds.integrators.folder import pair_names

    known = names() + pair_names()
    matches = [CompletionItem(name) for name in known if name.startswith(typed.lower())]
    return matches or [CompletionItem(typed, type="file")]


def scheme_option(name: str, help: str, multiple: bool = False) -> Decorator:
    """An option that names a scheme."""
    return click.option(
        name, metavar="SCHEME", multiple=multiple, shell_complete=complete_scheme, help=help
    )


def k_option(default: str) -> Decorator:
    """`-k`, with the command's default in its help."""
    text = f"Coarsening factors, such as 2,4,8 or 2..64.  [default: {default}]"
    return click.option("-k", "--k", "k", metavar="LIST", help=text)


fine = click.argument("fine", shell_complete=complete_scheme)
several_schemes = click.argument(
    "schemes", nargs=-1, metavar="[SCHEME]...", shell_complete=complete_scheme
)
coarse_steps = click.option(
    "--coarse-steps", metavar="N", help="Coarse steps in each coarse interval.  [default: 1]"
)
coarse = group(
    scheme_option("--coarse", "Coarse-grid scheme.  [default: the fine one]"), coarse_steps
)
relax = click.option("--relax", metavar="LIST", help="Any of F, FCF, FCFCF, ...  [default: F,FCF]")
lead_in = group(
    scheme_option("--lead-in", "Scheme for the first fine steps of each coarse step."),
    click.option("--lead-in-steps", metavar="N", help="How many steps it takes.  [default: 2]"),
)
c_weight = click.option(
    "--c-weight", metavar="X|best", help="Weight of C-relaxation.  [default: 1]"
)
weights = group(
    click.option("--theta", metavar="LIST", help="θ-Parareal weights, one for each iteration."),
    c_weight,
    click.option(
        "--correction-weight", metavar="X", help="Weight of the correction.  [default: 1]"
    ),
)
levels = group(
    click.option(
        "--levels",
        metavar="LIST",
        help="Numbers of time grids: 3, max, 2..4 or 2..max. -k 16x4 gives each grid its own "
        "factor.  [default: 2]",
    ),
    choice("--cycle", values=("V", "F"), help="Cycle on more than two levels.  [default: V]"),
)
axis = click.option(
    "--axis", metavar="real|imag|DEGREES", help="The ray that hλ lies on.  [default: real]"
)
spectrum = group(
    axis,
    click.option("--sector", metavar="DEGREES", help="All hλ with |arg hλ| up to this angle."),
    click.option("--zmin", metavar="X", help="Least |hλ|.  [default: 0]"),
    click.option("--zmax", metavar="X", help="Largest |hλ|.  [default: inf]"),
)
operator = group(
    file_option("--eigenvalues", "Eigenvalues of L in u' + L u = f: text, CSV, .npy or .mat."),
    file_option(
        "--matrix",
        "L, or K in M u' + K u = f: Matrix Market, numpy, MATLAB, Octave, PETSc, Harwell-Boeing, "
        "triplets or dense text. FILE:NAME or FILE:2 picks one of several. Repeat it for the "
        "Jacobians at several times.",
        multiple=True,
    ),
    file_option(
        "--mass",
        "The mass matrix M, in any of these formats. It may be singular or unsymmetric.",
        multiple=True,
    ),
    choice(
        "--constraints",
        values=("auto", "keep"),
        help="Remove Dirichlet rows, or take the matrices literally.  [default: auto]",
    ),
    click.option("--problem", metavar="NAME", help="A model problem, such as heat1d:nx=127."),
    click.option("--dt", metavar="H", help="The fine time step."),
    click.option("--rhs", is_flag=True, help="The operator is G in u' = G u."),
)
second_order = group(
    click.option(
        "--second-order",
        is_flag=True,
        help="M u'' + C u' + K u = f, in the energy norm. Eigenvalues are ω², and z is hω.",
    ),
    file_option("--damping", "The damping matrix C.  [default: 0]"),
    click.option("--rayleigh", metavar="A,B", help="C = A·M + B·K."),
)
explicit_operator = group(
    file_option("--explicit-matrix", "The part E that an IMEX pair steps explicitly, beside K."),
    file_option("--explicit-eigenvalues", "Its eigenvalues, in the order of --eigenvalues."),
)
explicit = group(
    explicit_operator,
    click.option("--explicit-zmax", metavar="X", help="Its largest |hλ|, without an operator."),
    click.option(
        "--explicit-axis", metavar="imag|real|DEGREES", help="The ray of its hλ.  [default: imag]"
    ),
)
factors = group(
    file_option("--fine-factors", "Eigenvalues of one fine step, in place of FINE."),
    file_option("--coarse-factors", "Eigenvalues of one coarse step, in the same order."),
)
own_steps = group(
    file_option("--fine-step", "The matrix of one fine step, in place of FINE and the operator."),
    click.option(
        "--coarse-step",
        type=click.Path(readable=False),
        metavar="FILE",
        multiple=True,
        help="The matrix of one coarse step; repeat it for more levels.",
    ),
)
nt = click.option("--nt", metavar="N", help="Number of fine time steps.")
estimate = choice(
    "--estimate",
    values=("exact", "geometric", "lower", "upper"),
    help="The norm for --nt, or a published estimate.  [default: exact]",
)
points = choice(
    "--points", values=("coarse", "all"), help="Where the norm is taken.  [default: coarse]"
)
tol = click.option(
    "--tol", metavar="X", help="Relative reduction of the residual.  [default: 1e-10]"
)
max_iterations = click.option(
    "--max-iterations", metavar="N", help="Stop after this many.  [default: 100]"
)
seed = click.option("--seed", metavar="N", help="Seed of the random start.  [default: 0]")
