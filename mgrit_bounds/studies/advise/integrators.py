"""The schemes of a search, each with the cost of its step."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import normalised, suggestion
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import Number, number
from mgrit_bounds.integrators.catalogue import EXACT, SchemeLike, flattened, names, scheme
from mgrit_bounds.integrators.folder import pair_names
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.newmark import Newmark
from mgrit_bounds.integrators.repeated import repeated, substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.sources import source_name
from mgrit_bounds.studies import idle
from mgrit_bounds.theory.propagators.split import SplitModes, split_factor

Costs: TypeAlias = str | Iterable[str] | Mapping[str, Number]

MAX_COST = 1e12
_OTHER_UNIT = 0.1
"""A typed cost below this share of a scheme's stage count is probably a time."""
_NEWMARK = ("newmark", "newmark:beta=0.3025,gamma=0.6", "central-difference")
_PROBES = np.array([0.3 + 0.7j, 2.1 + 0.4j, 9 + 5j, 200 + 30j])


@dataclass(frozen=True, eq=False)
class PricedScheme:
    """A scheme under the name that finds it again: its catalogue name, or the text given."""

    name: str
    scheme: Scheme
    cost: float
    typed: bool = False
    """Whether the cost is the user's, whose unit need not be the stage solve."""

    @property
    def short_name(self) -> str:
        """What tables and sentences call it."""
        return self.name

    @property
    def label(self) -> str:
        """The name, with the steps in an interval if there are several."""
        count = substeps(self.scheme)[1]
        return self.short_name if count == 1 else f"{self.short_name} × {count}"

    def repeated(self, count: int) -> "PricedScheme":
        """So many steps in place of one, at so many times the cost."""
        return replace(self, scheme=repeated(self.scheme, count), cost=count * self.cost)


def read_integrators(
    fine: SchemeLike | None,
    coarse: SchemeLike | Sequence[SchemeLike] | None,
    cost: Costs | None,
    lead_in: SchemeLike | None = None,
    *,
    second_order: bool = False,
    split: bool = False,
) -> tuple[PricedScheme, list[PricedScheme], PricedScheme | None]:
    """The fine scheme, the coarse ones (by default it and the catalogue), and the lead-in.

    An IMEX pair is offered the other pairs. A plain scheme gets them too on a `split` spectrum.
    """
    if fine is None:
        raise InputError("FINE is missing. Name a scheme, like sdirk22.")
    main = _integrator(fine)
    given = [_integrator(each) for each in flattened([] if coarse is None else [coarse])]
    for each in given:
        each.scheme.check_coarse()
    offered = [*_NEWMARK * second_order, *names(), *pair_names() * split]
    offered = pair_names() if isinstance(main.scheme, ImexScheme) else offered
    others = given or [main, *map(_integrator, offered)]
    others = [each for each in others if each.scheme is not EXACT]
    leads = [] if lead_in is None else [_integrator(lead_in)]
    costs = _read_costs(cost, [main, *others, *leads])
    main = _priced(main, costs, "fine")
    if not main.cost:
        raise InputError(f"--cost: {EXACT.name} has no stages to count. Give --cost fine=X.")
    lead = _priced(leads[0], costs) if leads else None
    if lead is not None and not lead.cost:
        raise InputError(f"--cost: {EXACT.name} has no stages to count. Give --cost exact=X.")
    others = [_priced(each, costs, "coarse") for each in others]
    if given:
        return main, list({(each.name, each.scheme): each for each in others}.values()), lead
    return main, _distinct(others), lead


def overridden_costs(
    cost: Costs | None, fine: PricedScheme, rivals: list[PricedScheme], lead_in: PricedScheme | None
) -> list[Note]:
    """A note on each scheme whose `--cost` gives way to that of `fine` or `coarse`."""
    typed = {normalised(str(name)): name for name, _ in _settings(cost)}

    def keys(*integrators: PricedScheme | None) -> set[str]:
        return {
            normalised(n) for each in integrators if each for n in (each.name, each.scheme.name)
        }

    used = {"fine", "coarse"} | keys(lead_in, None if "fine" in typed else fine)
    if "coarse" not in typed:
        used |= keys(*rivals) | (typed.keys() - keys(fine))
    unused = {f"--cost {name}": True for key, name in typed.items() if key not in used}
    return idle.note(unused, "The cost of `fine` or `coarse` comes first")


def mixed_costs(
    fine: PricedScheme, rivals: list[PricedScheme], lead_in: PricedScheme | None
) -> list[Note]:
    """A note if `--cost` prices some schemes of the search, and the others count their stages."""
    roles = {"fine": [fine], "coarse": rivals} | ({lead_in.name: [lead_in]} if lead_in else {})
    typed = [each for group in roles.values() for each in group if each.typed]
    left = [role for role, group in roles.items() if not all(each.typed for each in group)]
    if not typed or not left:
        return []
    remedy = f"give {' and '.join(f'--cost {role}=X' for role in left)} too."
    for each in typed:
        if each.cost < _OTHER_UNIT * (solves := each.scheme.cost or 0):
            text = (
                f"--cost gives {each.name} the cost {each.cost:g}, where its stages count "
                f"{solves:g}, and the schemes that it leaves out still count their stages. If "
                f"{each.cost:g} is a time, the ranking mixes two units, so {remedy}"
            )
            return [warning("mixed-units", text)]
    text = "The schemes that --cost leaves out count their stage solves. If its unit is another, "
    return [remark("partial-costs", text + remedy)]


def _integrator(given: SchemeLike) -> PricedScheme:
    found = scheme(given)
    catalogued = found.name in names() + pair_names() and found is scheme(found.name)
    name = found.name if catalogued else source_name(given, found.name)
    return PricedScheme(name, found, found.cost or 0.0)


def _settings(cost: Costs | None) -> list[tuple[str, Number]]:
    """The names and values of `--cost`, as typed."""
    settings: list[tuple[str, Number]] = []
    if isinstance(cost, Mapping):
        settings = list(cost.items())
    elif cost is not None:
        texts = cost if isinstance(cost, Iterable) and not isinstance(cost, str) else [cost]
        for text in map(str, texts):
            # The commas of a scheme's own parameters separate nothing.
            for item in [text] if ":" in text else re.split(r"\s*,\s*", text):
                name, equals, value = item.rpartition("=")
                if not equals:
                    raise InputError(
                        f"--cost: {quoted(item)} names no scheme. Write it like sdirk22=3, "
                        "fine=3 or coarse=0.5."
                    )
                settings.append((name, value))
    return settings


def _read_costs(cost: Costs | None, known: list[PricedScheme]) -> dict[str, float]:
    """The costs that the user sets, by normalised name."""
    spellings = ["fine", "coarse", *(n for each in known for n in (each.name, each.scheme.name))]
    costs: dict[str, float] = {}
    for name, typed in _settings(cost):
        key = normalised(str(name))
        if key not in map(normalised, spellings):
            raise InputError(
                f"--cost: {quoted(name)} is not in the search. {suggestion(str(name), spellings)}"
            )
        if key in costs:
            raise InputError(f"--cost: {quoted(name)} is set twice. Keep one.")
        costs[key] = number(typed, "--cost", least=1 / MAX_COST, most=MAX_COST)
    return costs


def _priced(integrator: PricedScheme, costs: dict[str, float], *role: str) -> PricedScheme:
    keys = map(normalised, (*role, integrator.name, integrator.scheme.name))
    cost = next((costs[key] for key in keys if key in costs), None)
    return integrator if cost is None else replace(integrator, cost=cost, typed=True)


def _distinct(integrators: list[PricedScheme]) -> list[PricedScheme]:
    """Schemes with one stability function converge alike, so only the cheapest is worth a row."""
    kept: dict[tuple[complex, ...], PricedScheme] = {}
    for each in sorted(integrators, key=lambda integrator: integrator.cost):
        kept.setdefault(_fingerprint(each.scheme), each)
    return list(kept.values())


def _fingerprint(found: Scheme) -> tuple[complex, ...]:
    if not isinstance(found, Newmark):
        return tuple(np.log(split_factor(found, SplitModes.of(_PROBES, 0.2j))).round(10))
    settings = found.beta, found.gamma
    return _fingerprint(scheme("trapezoid")) if settings == (0.25, 0.5) else settings
