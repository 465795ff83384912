"""How do schemes compare?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, cast

from mgrit_bounds.integrators.catalogue import SchemeLike, flattened, scheme
from mgrit_bounds.keywords import flags, refuse, with_keywords
from mgrit_bounds.studies.bound.result import TableResult
from mgrit_bounds.studies.bound.study import BoundOptions, bounds
from mgrit_bounds.studies.own_steps import has_own_steps
from mgrit_bounds.studies.spectrum import factor_names
from mgrit_bounds.threads import on_one_thread

DEFAULT_SCHEMES = (
    "backward-euler",
    "midpoint",
    "trapezoid",
    "sdirk22",
    "sdirk23",
    "esdirk32",
    "esdirk33",
    "sdirk33",
    "sdirk34",
)
"""Those of Table 2 in Friedhoff and Southworth 2019."""


@with_keywords
@on_one_thread
def table(
    *schemes: SchemeLike | Sequence[SchemeLike], **options: Unpack[BoundOptions]
) -> TableResult:
    """Compare the bounds of several schemes, laid out against k.

    Parameters
    ----------
    *schemes : scheme or list of schemes
        The schemes on the fine grid. By default the nine of the published table.
    **options

    Returns
    -------
    Result
        The rows of `bound`, for one scheme after another.

    Notes
    -----
    The formula is that of `bound`, and the layout that of Table 2 in Friedhoff and Southworth
    (2019).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> rows = mb.table("sdirk22", "trapezoid", k=4, relax="FCF").rows
    >>> [(row["fine"], row["verdict"]) for row in rows]
    [('sdirk22', 'converges'), ('trapezoid', 'conditional')]
    """
    by_keyword = cast(SchemeLike, options.get("schemes", ()))  # as the command line gives them
    given = flattened([*schemes, by_keyword])
    refuse(flags(options, "plane"), "it draws one pair of schemes. Use bound")
    fines, seen = [], Counter[str]()
    without_schemes = factor_names(options) or has_own_steps(options)
    for fine in map(scheme, given or (() if without_schemes else DEFAULT_SCHEMES)):
        # Two tableaux of one name must not share a line.
        seen[fine.name] += 1
        fines.append(
            replace(fine, name=f"{fine.name} ({seen[fine.name]})") if seen[fine.name] > 1 else fine
        )
    return TableResult(**vars(bounds(fines, options)))
