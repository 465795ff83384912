"""What every kind of spectrum can tell about a set-up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

from mgrit_bounds.studies.result import Row
from mgrit_bounds.theory.predictor import Predictor

UPPER_ESTIMATES = ("geometric", "upper")


@dataclass(frozen=True)
class Finding:
    """The bound over a spectrum, with the further keys and notes that its kind adds.

    `measure` is a noun phrase that says what `sup` is, where it is not the plain figure.
    """

    sup: float
    argmax: float | None
    threshold: float | None
    verdict: str
    details: Row = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    measure: str | None = None


class Spectrum(ABC):
    """A set of modes."""

    @property
    @abstractmethod
    def notes(self) -> list[str]:
        """What the set is, and in which norm and under which assumptions a bound over it holds."""

    @abstractmethod
    def sup(self, predictor: Predictor) -> float:
        """The bound alone, which is all that a comparison of set-ups needs."""

    @abstractmethod
    def assess(self, predictor: Predictor) -> Finding:
        """The bound, and all that a row says about it."""

    def verdict(self, predictor: Predictor, sup: float) -> str:
        """The verdict on a maximum over these very modes. An upper estimate proves no growth."""
        pessimistic = sup >= 1 and predictor.estimate in UPPER_ESTIMATES
        proved = not pessimistic or self.sup(replace(predictor, estimate="exact")) >= 1
        return plain_verdict(sup, proved=proved)


def plain_verdict(sup: float, *, proved: bool = True) -> str:
    """The verdict for a given operator and step, where no condition is left to meet.

    A pessimistic `sup` of 1 or more decides nothing, unless the true figure is `proved` to reach 1.
    """
    if sup < 1:
        return "converges"
    return "diverges" if proved else "unknown"
