"""How do schemes compare?"""

from collections import Counter
from dataclasses import replace
from typing import Any

from mgrit_bounds.integrators.catalogue import SchemeLike, flattened, scheme
from mgrit_bounds.keywords import refuse
from mgrit_bounds.studies.bound.result import TableResult
from mgrit_bounds.studies.bound.study import Several, bound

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


def table(*schemes: SchemeLike, **options: Any) -> TableResult:
    """The bounds of several schemes against k. The keywords are those of `bound`.

    >>> len(table("sdirk22", "gauss4", k=[2, 4]).rows)
    8
    """
    given = flattened([*schemes, options.pop("schemes", ())])
    refuse({"--plane": options.get("plane")}, "it draws one pair of schemes. Use bound")
    if not given and any(options.get(f"{grid}_factors") is not None for grid in ("fine", "coarse")):
        return TableResult(**vars(bound(**options)))
    fines, seen = [], Counter[str]()
    for fine in map(scheme, given or DEFAULT_SCHEMES):
        # Two tableaux of one name must not share a line.
        seen[fine.name] += 1
        fines.append(
            replace(fine, name=f"{fine.name} ({seen[fine.name]})") if seen[fine.name] > 1 else fine
        )
    return TableResult(**vars(bound(Several(fines), **options)))
