"""The result of `waveform`, and its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict

from mgrit_bounds.arrays import Real
from mgrit_bounds.studies.result import Column, Formula, Result, Table
from mgrit_bounds.studies.waveform.options import Experiment

_SMOOTHERS = {"gmres": "GMRES", "jacobi": "Jacobi"}


class ShapeKeys(TypedDict, total=False):
    """The over- and undershoots of the step."""

    minimum: float | None
    maximum: float | None
    total_variation: float | None


class WaveformRow(ShapeKeys):
    """One α, γ and number of steps. What needs a run is None without one."""

    alpha: float
    gamma: float
    steps: int
    iterations: int | None
    converged: bool | None
    error: float | None
    predicted: float
    observed: float | None
    residual: float | None
    direct_error: float | None
    direct_difference: float | None
    case: str
    nx: int
    dt: float
    diffusion: float
    velocity: float
    mass_matrix: str
    convection: str
    cycle: str | None
    smoother: str | None
    residuals: list[float]


@dataclass(frozen=True, eq=False)
class Profile:
    """The solution of direct stepping at a final time, beside the exact one."""

    alpha: float
    time: float
    nodes: Real
    values: Real
    exact: Real


@dataclass(frozen=True)
class WaveformResult(Result):
    """One row for each alpha, gamma and number of steps."""

    command: ClassVar[str] = "waveform"
    _gist: ClassVar[str] = "predicted is a Fourier estimate, not a bound."
    rows: list[WaveformRow]
    setup: Experiment
    profiles: Sequence[Profile]

    @property
    def problem(self) -> str:
        """The equation and its discretisation, in a line."""
        level = self.setup.levels[0]
        convection = "Galerkin" if level.convection == "galerkin" else "upwind"
        per_unit = round(1 / level.dt) if 1e-9 < level.dt < 1 else 0
        dt = f"1/{per_unit}" if per_unit and 1 / per_unit == level.dt else f"{level.dt:g}"
        return (
            f"ε = {level.diffusion:g}, v = {level.velocity:g}, {level.cells} cells, "
            f"dt = {dt}, {convection}, {level.mass_matrix} mass"
        )

    @property
    def method(self) -> str:
        """The solver, in a few words."""
        setup = self.setup
        if setup.predict_only:
            return "Prediction only"
        if setup.cycle == "direct":
            return "Direct stepping"
        cycle = "Two-grid cycle" if setup.cycle == "two-grid" else f"{setup.cycle}-cycle"
        pre, post = setup.smoothing
        return f"{cycle} with {pre} + {post} {_SMOOTHERS[setup.smoother]} steps"

    def tables(self) -> list[Table]:
        setup = self.setup
        stub = [Column("alpha", Formula("α", r"\alpha"))]
        if any(level.alpha for level in setup.levels):
            stub.append(Column("gamma", Formula("γ", r"\gamma")))
        columns = []
        if not setup.predict_only:
            stub.append(Column("steps", "steps"))
            if setup.iterates:
                columns += [Column("iterations", "cycles"), Column("converged", "converged")]
            if setup.iterates and not all(row["converged"] for row in self.rows):
                columns.append(Column("residual", "residual", 2))
            columns.append(Column("error", "error", 3))
            if setup.case == "step":
                columns += [Column("minimum", "min", 3), Column("maximum", "max")]
                columns.append(Column("total_variation", "variation"))
        columns.append(Column("predicted", "predicted", 3))
        if setup.measure:
            columns.append(Column("observed", "observed", 3))

        # Without a weight γ has no effect, and rows that then look alike appear once.
        shown = ({**row, "gamma": row["gamma"] if row["alpha"] else None} for row in self.rows)
        rows = {tuple(row[column.key] for column in stub): row for row in shown}
        title = f"{self.method}; {setup.case} case, {self.problem}"
        return [Table(stub + columns, list(rows.values()), title, stub=len(stub))]
