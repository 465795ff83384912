"""A method on a time grid, with the norm in which its error propagator is measured."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias, TypedDict, Unpack

from mgrit_bounds.errors import InputError
from mgrit_bounds.method import CycleKind, Method
from mgrit_bounds.theory.propagators.finite_grid import exact_after

Quantity: TypeAlias = Literal["error", "residual", "relaxed-residual"]

MAX_STATES = 400


class _MethodFields(TypedDict, total=False):
    factors: tuple[int, ...]
    sweeps: int
    cycle: CycleKind
    thetas: tuple[float, ...]
    c_weight: float
    correction_weight: float


@dataclass(frozen=True)
class Setup:
    """A method on a time grid, and the norm to take. nt = None stands for every nt."""

    method: Method
    nt: int | None = None
    all_points: bool = False
    acts_on: Quantity = "error"
    """Or the residual at the C-points, after the first F-sweep or, relaxed, after all of F(CF)ⁿ.

    On two levels with steps that commute, all three have the same propagator.
    """
    power: int = 1
    """The norm is that of so many iterations together, ‖E^power‖, or passes through a list of θ."""

    @property
    def factors(self) -> tuple[int, ...]:
        """The coarsening factor of each level but the last."""
        return self.method.factors

    def with_method(self, **changes: Unpack[_MethodFields]) -> "Setup":
        """The same set-up, with some fields of its method changed."""
        return replace(self, method=replace(self.method, **changes))

    @property
    def unrolled(self) -> "Setup":
        """The same propagator with a power of 1, as a list of θ that repeats."""
        if self.power == 1:
            return self
        return replace(self.with_method(thetas=self.method.thetas * self.power), power=1)

    @property
    def exact_after(self) -> int | None:
        """The iterations after which the run equals sequential stepping; None if it never does."""
        return None if self.nt is None else exact_after(self.method, self.nt // self.method.k)

    @property
    def state_counts(self) -> list[int]:
        """How many numbers each coarse level carries. An F-cycle visits level l up to l times."""
        method, coarsest = self.method, len(self.factors)
        return [
            len(method.thetas)
            * (level if method.f_cycle else 1)
            * (method.sweeps + (1 if level == coarsest else 2))
            for level in range(1, coarsest + 1)
        ]

    @cached_property
    def states(self) -> int:
        """The order of the matrices that a norm is computed with. Its cube sets the cost."""
        return sum(self.state_counts)

    @property
    def affordable(self) -> bool:
        """Whether the norm will be computed. Neither nt nor k has a say in this."""
        return self.states <= MAX_STATES

    def check(self) -> None:
        """Refuse a set-up that is too large, or that leaves the coarsest level without a step."""
        if not self.affordable:
            raise InputError(
                f"--levels: this cycle carries {self.states:,} numbers from one time point to the "
                f"next, and its norm is computed for at most {MAX_STATES}. Take fewer levels, "
                "sweeps or θ, or V-cycles."
            )
        if self.nt is not None:
            self.method.steps_per_level(self.nt)
