"""One row of a proof."""

from dataclasses import dataclass

from mgrit_bounds.inputs.values import Number
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.method import Method
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.studies import pairs
from mgrit_bounds.studies.pairs import pair_keys as pair_keys
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair


@dataclass(frozen=True)
class Case:
    """One row: a predictor, and its region if the spectrum is a continuous one."""

    predictor: Predictor
    region: Ray | Sector | None

    @property
    def pair(self) -> Pair:
        return self.predictor.pair

    @property
    def method(self) -> Method:
        return self.predictor.setup.method

    @property
    def all_points(self) -> bool:
        return self.predictor.setup.all_points


def read_pairs(
    fines: list[SchemeLike],
    coarse: SchemeLike | None,
    lead_in: SchemeLike | None,
    steps: Number | None,
    k: int,
) -> list[Pair]:
    return pairs.read_pairs(
        fines, {"coarse": coarse, "lead_in": lead_in, "lead_in_steps": steps}, k
    )
