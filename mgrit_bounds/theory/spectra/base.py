"""What every kind of spectrum can tell about a set-up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TypeAlias

from mgrit_bounds.theory.predictor import Predictor

Details: TypeAlias = dict[str, object]
"""Further keys of a row."""


@dataclass(frozen=True)
class Finding:
    """The bound over a spectrum, with the further keys and notes that its kind adds.

    `measure` is a noun phrase that says what `sup` is, where it is not the plain figure.
    """

    sup: float
    argmax: float | None
    threshold: float | None
    verdict: str
    details: Details = field(default_factory=dict)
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
        """The verdict on `sup`. A pessimistic bound of 1 or more decides nothing by itself."""
        return plain_verdict(sup) if sup < 1 or self.proves_divergence(predictor) else "unknown"

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Whether the norm itself is 1 or more, given that the bound is. True if that is sharp."""
        return True


def plain_verdict(sup: float) -> str:
    """For a given operator and step there is no condition left to meet."""
    return "converges" if sup < 1 else "diverges"
