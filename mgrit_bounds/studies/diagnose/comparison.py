"""A history beside the bound, and the diagnosis that follows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

from mgrit_bounds.studies.diagnose.history import History
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.diagnose.own_residual import own_residual_factor
from mgrit_bounds.studies.observed import agreement
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Finding, Spectrum
from mgrit_bounds.theory.spectra.forecast import Envelope

Diagnosis: TypeAlias = Literal[
    "as-predicted", "transient", "diverges", "stalled", "worse", "untested"
]

_LAST_POWER = 200
_WEIGHT_ROUNDING = 0.005
"""XBraid prints weights with two decimals."""
_EXPLAINED = (0.7, 1.03)
"""A run's largest ratio over a figure that explains it. The figure is only an estimate."""
_SLOW = 0.9


@dataclass(frozen=True)
class Prediction:
    """What the theory says of one set-up. The runs of a log share it, and its parts are lazy."""

    spectrum: Spectrum
    predictor: Predictor

    @cached_property
    def factor(self) -> float:
        """The bound on each ratio of the residual that the library prints."""
        return float(self.spectrum.sup(self.predictor))

    @cached_property
    def powers(self) -> Envelope:
        """The bounds on several iterations together."""
        return Envelope(self.spectrum, self.predictor, self.factor)

    @cached_property
    def finding(self) -> Finding:
        """The worst modes."""
        return self.spectrum.assess(self.predictor)

    @cached_property
    def kind(self) -> Literal["converges", "transient", "diverges", "unknown"]:
        """Whether one iteration reduces every residual, and otherwise whether many do."""
        if self.factor < 1:
            return "converges"
        if self.powers.is_transient():
            return "transient"
        return "diverges" if self.spectrum.proves_divergence(self.predictor) else "unknown"

    @cached_property
    def with_own_residual(self) -> float | None:
        """The factor under braid_SetResidual."""
        return own_residual_factor(self.spectrum, self.predictor)

    @cached_property
    def rounded_alike(self) -> list["Prediction"]:
        """For the ends of the range of weights that XBraid prints as this one."""
        setup, weight = self.predictor.setup, self.predictor.setup.method.c_weight
        ends = [] if weight == 1 else [weight - _WEIGHT_ROUNDING, weight + _WEIGHT_ROUNDING]
        setups = (setup.with_method(c_weight=end) for end in ends)
        return [Prediction(self.spectrum, replace(self.predictor, setup=each)) for each in setups]

    def envelope(self, run: LoggedRun) -> list[float]:
        """The bound on each residual that follows from the first, for up to 200 iterations."""
        powers = [j for n in run.numbers if (j := n - run.numbers[0]) <= _LAST_POWER]
        if not powers or not 0 < run.residuals[0] < float("inf"):
            return []
        bounds = self.powers.up_to(powers[-1])
        return [run.residuals[0] * bounds[j] for j in powers]

    def first_breach(self, history: History) -> int | None:
        """The index of the first residual that breaks the bound on one iteration, or on all."""
        first = history.first_above(self.factor)
        return history.first_outside(self.envelope(history.run)) if first is None else first


@dataclass(frozen=True)
class Comparison:
    """A run and its prediction."""

    prediction: Prediction
    history: History
    breach: int | None

    @classmethod
    def of(cls, run: LoggedRun, prediction: Prediction) -> "Comparison":
        """A plateau is taken for a stall only if neither the bound nor a formula explains it."""
        plain = cls._tested(History.of(run, plateau=False), prediction)
        if plain.breach is None or plain.own_residual_explains:
            return plain
        return cls._tested(History.of(run), prediction)

    @classmethod
    def _tested(cls, history: History, prediction: Prediction) -> "Comparison":
        breach = prediction.first_breach(history)
        rounded = breach is not None and history.run.library == "xbraid"
        if rounded and any(p.first_breach(history) is None for p in prediction.rounded_alike):
            breach = None
        return cls(prediction, history, breach)

    @property
    def agrees(self) -> bool | None:
        """Whether the run obeys the bound; None if it is no evidence either way."""
        if agreement(list(self.history.ratios.values()), self.prediction.factor) is None:
            return None
        return self.breach is None

    @property
    def own_residual_explains(self) -> bool:
        """Whether the run breaks the bound by about as much as braid_SetResidual would."""
        if self.breach is None or self.history.run.library != "xbraid":
            return False
        figure, (low, high) = self.prediction.with_own_residual, _EXPLAINED
        worst = max(self.history.ratios.values())
        return figure is not None and low * figure <= worst <= high * figure

    @property
    def diagnosis(self) -> Diagnosis:
        """A region that cannot converge may hold modes that the run lacks, so the run decides."""
        if self.breach is not None:
            return "worse"
        kind, slow = self.prediction.kind, max(self.history.ratios.values(), default=0) > _SLOW
        if kind == "diverges" and (slow or self.prediction.spectrum.origin is not None):
            return "diverges"
        if self.history.stall is not None:
            return "stalled"
        if kind == "transient":
            return "transient"
        return "as-predicted" if self.agrees and kind == "converges" else "untested"
