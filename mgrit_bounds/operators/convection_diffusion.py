"""The parameters of u_t − ε u_xx + v u_x = f on (0, 1), discretised as in Drews et al. (2024).

Linear elements in space, Crank–Nicolson in time, and a fully implicit variational multiscale
(VMS) term. The waveform solver builds matrices from this description and the predictor builds
Fourier symbols; they share nothing else.
"""

from dataclasses import dataclass, replace
from typing import Literal

MassMatrix = Literal["lumped", "consistent"]
Convection = Literal["galerkin", "upwind"]


@dataclass(frozen=True)
class ConvectionDiffusion:
    """One level of the discretisation: a uniform mesh of `cells` cells and a time step."""

    cells: int
    dt: float
    diffusion: float
    velocity: float
    alpha: float = 0.0
    """The weight of the VMS term on this level, in the units of `diffusion`."""
    gamma: float = 2.0
    """The level rule: a mesh of twice the width has the weight alpha / 2^gamma."""
    mass_matrix: MassMatrix = "lumped"
    convection: Convection = "galerkin"

    @property
    def width(self) -> float:
        return 1 / self.cells

    @property
    def effective_diffusion(self) -> float:
        """ε, plus the artificial diffusion |v| h / 2 that turns Galerkin into upwind."""
        if self.convection == "upwind":
            return self.diffusion + abs(self.velocity) * self.width / 2
        return self.diffusion

    @property
    def dissipative(self) -> bool:
        """Whether anything damps a wave: diffusion, upwinding or stabilisation."""
        return self.effective_diffusion > 0 or self.alpha > 0

    def coarsened(self) -> "ConvectionDiffusion":
        """The next level: half the cells and the same time step."""
        return replace(self, cells=self.cells // 2, alpha=self.alpha * 2.0**-self.gamma)
