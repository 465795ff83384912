"""What one iteration does: its relaxation and its weights."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Iteration:
    """F(CF)ⁿ relaxation with n = `sweeps`, followed by a coarse-grid correction."""

    sweeps: int
    thetas: tuple[float, ...] = (1.0,)
    """θ-Parareal: Ψ becomes θΨ. A list is one iteration for each θ, taken together."""
    c_weight: float = 1.0
    correction_weight: float = 1.0

    @property
    def relax(self) -> str:
        """The name of the relaxation: F, FCF, FCFCF and so on."""
        return "F" + "CF" * self.sweeps

    @property
    def weighted(self) -> bool:
        """Whether any weight changes the iteration. F-relaxation has no C-sweep to weight."""
        relaxation_weighted = self.sweeps > 0 and self.c_weight != 1
        return self.thetas != (1.0,) or relaxation_weighted or self.correction_weight != 1
