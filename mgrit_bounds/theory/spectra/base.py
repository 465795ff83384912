"""What every kind of spectrum can tell about a set-up."""

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, TypedDict

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.pickling import PickledWithoutCaches
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.sample import Sample

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

DEFAULT_TOL = 1e-10
"""The reduction by which the verdict `transient` is judged, unless one is given."""

Verdict: TypeAlias = Literal[
    "converges", "stalls", "conditional", "transient", "diverges", "unknown"
]


def tolerable_growth(tol: float) -> float:
    """The largest ‖E‖ with which a run can reach `tol`, since E amplifies its round-off too."""
    return max(tol / sys.float_info.epsilon, 100)


class Breakdown(TypedDict, total=False):
    """An operator's norm, and the figures that `sup` is the largest of; see docs/operators.md."""

    norm: str
    estimated: bool
    finite_sup: float
    constraint_sup: float
    matrices: list[str]
    matrix_sups: list[float]
    worst_matrix: str


class Details(Breakdown, total=False):
    """The keys that a kind of spectrum adds to a row. docs/rows.md defines them."""

    eigenvalue_estimate: float
    dt: float
    worst_eigenvalue: list[float]
    max_dt: float | None
    constrained: int
    proved_bound: float | None
    field_of_values_sup: float
    worst_mode: int
    unstable_fine: int
    unstable_coarse: int
    fine_unstable_from: float | None
    coarse_unstable_from: float | None
    explicit_argmax: float
    explicit_limit: float | None
    explicit_zmax: float | None


@dataclass(frozen=True)
class Finding:
    """The bound over a spectrum, with the further keys and notes that its kind adds."""

    sup: float
    argmax: float | None
    threshold: float | None
    verdict: Verdict
    details: Details = field(default_factory=Details)
    notes: tuple[Note, ...] = ()


class Outline(NamedTuple):
    """A spectrum as values of hλ to draw. A NaN breaks a line."""

    z: Complex
    style: Literal["dots", "line", "bar"]
    label: str
    bounded: bool = True
    """False if the spectrum goes on for ever, so that a picture need not hold all of z."""


class Profile(NamedTuple):
    """The factor against hω, for some modes of a second-order system."""

    frequencies: Real
    values: Real
    complete: bool
    """Whether these are all the modes."""


class Parts(NamedTuple):
    """A split spectrum to draw: the hλ of both parts for each mode, or the ray of each part."""

    implicit: Array = np.zeros(0)
    explicit: Array = np.zeros(0)
    label: str = ""
    rays: tuple[Ray, Ray] | None = None


class Spectrum(PickledWithoutCaches, ABC):
    """A set of modes. A new kind must give `notes`, `sup` and `assess`."""

    is_split = False
    """Whether it has an implicit and an explicit part, for IMEX pairs."""
    commutes = True
    """Whether F and Ψ do, so that error and residual have the same two-level propagator."""
    by_frequency = False
    """Whether modes are named by hω and ω², not by hλ and λ. Then there is a `profile`."""

    @property
    @abstractmethod
    def notes(self) -> list[Note]:
        """What the set is, and in which norm and under which assumptions a bound over it holds."""

    @abstractmethod
    def sup(self, predictor: Predictor) -> float:
        """The bound alone, which is all that a comparison of set-ups needs."""

    def sup_up_to(self, predictor: Predictor, enough: float) -> float:
        """As `sup`, or any figure above `enough` that it reaches, if that comes sooner."""
        return self.sup(predictor)

    @abstractmethod
    def assess(self, predictor: Predictor) -> Finding:
        """The bound, and all that a row says about it."""

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        """The keys and warnings that go with `sup` in the row of any command."""
        return {}, []

    def admits(self, scheme: Scheme) -> bool:
        """Whether the scheme can step these modes at all. An explicit one cannot a constraint."""
        return True

    def check_scheme(self, scheme: Scheme) -> None:
        """Refuse a scheme that is not admitted."""

    @property
    def search_notes(self) -> list[Note]:
        """What a ranking that is guided by `sample` may miss."""
        return []

    # What the bound is worth

    def measure(self, setup: Setup) -> str | None:
        """A noun phrase that says what `sup` is; None for the largest factor of a mode."""
        return None

    def is_pessimistic(self, setup: Setup) -> bool:
        """Whether `sup` may lie far above the norm, as it does over a field of values."""
        return False

    def source(self, setup: Setup) -> "Spectrum":
        """The set that `sup` is taken over: this one, or a larger one."""
        return self

    @property
    def constant(self) -> float:
        """What the largest factor of a mode is multiplied by, once for all iterations."""
        return 1.0

    def proves_divergence(self, predictor: Predictor) -> bool:
        """Whether the norm itself is 1 or more, given that the bound is."""
        return True

    def proves_convergence(self, predictor: Predictor) -> bool:
        """Whether the norm itself is below 1, given that `sup` is. An estimate may not show it."""
        return True

    def verdict(self, predictor: Predictor, sup: float) -> Verdict:
        """The verdict on `sup`. A pessimistic bound of 1 or more decides nothing by itself."""
        if sup < 1:
            return "converges" if self.proves_convergence(predictor) else "unknown"
        return "diverges" if self.proves_divergence(predictor) else "unknown"

    # What the set is made of

    @property
    def as_region(self) -> Ray | Sector | None:
        """The ray or sector, if the set is one."""
        return None

    @property
    def is_region(self) -> bool:
        """Whether the set is a range of hλ, and not the modes of one problem."""
        return self.as_region is not None or (
            self.origin is None and (self.is_split or self.by_frequency)
        )

    @property
    def origin(self) -> tuple[Operator, float] | None:
        """The operator and the time step, if the set comes from them."""
        return None

    @property
    def enclosure(self) -> "Spectrum | None":
        """A larger set that is cheap to search, if the sampled modes bound nothing from above."""
        return None

    @property
    def stand_in(self) -> "Spectrum | None":
        """A small set whose bounds estimate these, if these are too dear for a search."""
        return None

    def sample(self, nt: int) -> Sample:
        """A few hundred values of hλ that stand in for the set, on a grid of nt steps."""
        raise NotImplementedError(f"{type(self).__name__} has no values of hλ")

    def outline(self) -> Outline | None:
        """What to draw in the plane of hλ, if anything."""
        return None

    def split_outline(self) -> Parts:
        """What to draw in the plane of the two parts, if the set `is_split`."""
        return Parts()

    def place_of_worst(self, details: Details) -> complex | None:
        """The hλ of the worst mode that a finding names, if it names one."""
        return None

    def by_mode(self, predictor: Predictor) -> Real | None:
        """The factor of each mode, if the modes have numbers and no place in the plane."""
        return None

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        """The norms of several iterations, if each is `constant` times the largest of a mode."""
        return None

    def profile(self, predictor: Predictor) -> Profile:
        """What to draw against hω."""
        raise NotImplementedError(f"{type(self).__name__} has no frequencies")

    def scaled(self, factor: float) -> "Spectrum | None":
        """The set for a step that is `factor` > 1 times as long; None if that adds no mode."""
        return None

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        """Whether one step of the scheme amplifies a mode that should decay."""
        return self.sample(nt).is_amplified_by(scheme)
