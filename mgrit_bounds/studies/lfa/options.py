"""The keywords of `lfa`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypedDict

from mgrit_bounds.inputs.values import Number, Numbers
from mgrit_bounds.keywords import Keyword
from mgrit_bounds.method import Relaxations


class SpaceOptions(TypedDict, total=False):
    """The differences in space that a Runge–Kutta scheme steps."""

    problem: Annotated[
        str | Sequence[str] | None,
        Keyword("str or list of str", 'Central differences, as in ``"advection1d:order=4"``.'),
    ]
    upwind: Annotated[
        Number | None, Keyword("int", "The order of upwind differences, 1 to 5. By default 1.")
    ]
    stencil: Annotated[
        Numbers | Mapping[int, Number] | None,
        Keyword("dict, list or str", "Your own Δx·d/dx, as a weight for each offset."),
    ]
    diffusion: Annotated[
        Number | None, Keyword("float", "Adds this multiple of u_xx, with Δx = 1/nx.")
    ]
    peclet: Annotated[Number | None, Keyword("float", "Adds diffusion of this cell Péclet number.")]


class LfaOptions(SpaceOptions, total=False):
    """The cases to analyse, and their runs."""

    cfl: Annotated[
        Numbers | None, Keyword("float, list or str", "The CFL numbers, which must be given.")
    ]
    k: Annotated[
        Numbers | None, Keyword("int, list or str", "Coarsening factors. By default 2, 4 and 8.")
    ]
    relax: Annotated[
        Relaxations | None, Keyword("str or list of str", "Relaxations. By default F and FCF.")
    ]
    nx: Annotated[
        Number | None,
        Keyword("int", "Take only the modes of this many grid points. By default all ω."),
    ]
    run: Annotated[bool, Keyword("bool", "Also measure the factor in a real run.", False)]
    nt: Annotated[
        Number | None,
        Keyword("int", "The fine steps of the run. By default 4096·k, and less for k > 16."),
    ]
    seed: Annotated[
        Number | None, Keyword("int", "The seed of the run's random start. By default 0.")
    ]
