"""The options of `waveform`, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Literal, TypedDict, get_args

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers, integer, integers, number, numbers
from mgrit_bounds.keywords import Keyword
from mgrit_bounds.operators.convection_diffusion import Convection, ConvectionDiffusion, MassMatrix
from mgrit_bounds.theory.fourier.waveform import two_grid_factor

CaseName = Literal["smooth", "step"]
CycleName = Literal["two-grid", "V", "F", "direct"]
SmootherName = Literal["gmres", "jacobi"]

DEFAULT_OMEGA = 0.5
MAX_CELLS = 2**16
MAX_STEPS = 2**20
MAX_UNKNOWNS = 2**28
MAX_ROWS = 1000
_MAX_SMOOTHING = 32
_MAX_SCALE = 1e12
_SMOOTHING_STEPS = {"gmres": 4, "jacobi": 2}


class WaveformOptions(TypedDict, total=False):
    """The problem, its discretisation and the multigrid cycle."""

    case: Annotated[
        str | None,
        Keyword('{"smooth", "step"}', "A Gaussian pulse (the default), or a periodic step."),
    ]
    nx: Annotated[
        Number | None, Keyword("int", "The number of cells, a power of two. By default 128.")
    ]
    dt: Annotated[Number | None, Keyword("float", "The time step. By default 1/nx.")]
    steps: Annotated[
        Numbers | None,
        Keyword("int or list", "The steps that are solved at once. By default up to t = 1."),
    ]
    diffusion: Annotated[Number | None, Keyword("float", "ε. By default 1e-3, and 0 for the step.")]
    velocity: Annotated[Number | None, Keyword("float", "The velocity v. By default 1.")]
    alpha: Annotated[
        Numbers | None, Keyword("float or list", "The weight α of the stabilisation. By default 0.")
    ]
    gamma: Annotated[
        Numbers | None,
        Keyword("float or list", "The rule γ by which α changes with the level. By default 2."),
    ]
    mass_matrix: Annotated[str | None, Keyword('{"lumped", "consistent"}', "By default lumped.")]
    convection: Annotated[str | None, Keyword('{"galerkin", "upwind"}', "By default Galerkin.")]
    cycle: Annotated[
        str | None,
        Keyword('{"two-grid", "V", "F", "direct"}', "By default two-grid; direct for the step."),
    ]
    smoother: Annotated[
        str | None,
        Keyword('{"gmres", "jacobi"}', "By default GMRES, or Jacobi if `omega` is given."),
    ]
    pre_smoothing: Annotated[
        Number | None,
        Keyword("int", "Steps before the correction. By default 4 of GMRES or 2 of Jacobi."),
    ]
    post_smoothing: Annotated[
        Number | None, Keyword("int", "Steps after the correction, with the same default.")
    ]
    omega: Annotated[Number | None, Keyword("float", "The damping of Jacobi. By default 0.5.")]
    tol: Annotated[
        Number | None, Keyword("float", "The relative residual to reach. By default 1e-8.")
    ]
    max_iterations: Annotated[
        Number | None, Keyword("int", "The most cycles to run. By default 100.")
    ]
    measure: Annotated[
        bool, Keyword("bool", "Also measure the asymptotic factor of the cycle.", False)
    ]
    predict_only: Annotated[bool, Keyword("bool", "Skip the run.", False)]


@dataclass(frozen=True)
class Experiment:
    """What to solve, and how. Each level is run with each number of steps."""

    case: CaseName
    levels: list[ConvectionDiffusion]
    steps: list[int]
    cycle: CycleName
    smoother: SmootherName
    smoothing: tuple[int, int]
    """Steps before and after the coarse correction."""
    jacobi_smoothing: tuple[int, int]
    """What `smoothing` would be with the Jacobi smoother, which the predictor describes."""
    omega: float
    tolerance: float
    max_iterations: int
    predict_only: bool
    measure: bool

    @property
    def iterates(self) -> bool:
        return not self.predict_only and self.cycle != "direct"

    def predict(self, level: ConvectionDiffusion) -> float:
        return two_grid_factor(level, self.omega, sum(self.jacobi_smoothing))


def read_setup(options: WaveformOptions) -> Experiment:
    """The experiment that the keywords of `waveform` describe. None asks for a default."""
    given = {name: value for name, value in options.items() if value is not None}
    case = choose(given.get("case", "smooth"), get_args(CaseName), "--case")
    predict_only = bool(given.get("predict_only"))
    levels = _levels(given, default_diffusion=1e-3 if case == "smooth" else 0)
    usual = "two-grid" if case == "smooth" else "direct"
    cycle = choose(given.get("cycle", usual), get_args(CycleName), "--cycle")
    # Where no cycle runs, the only smoother in play is the predictor's.
    wants_jacobi = predict_only or cycle == "direct" or "omega" in given
    usual = "jacobi" if wants_jacobi else "gmres"
    smoother = choose(given.get("smoother", usual), get_args(SmootherName), "--smoother")
    setup = Experiment(
        case=case,
        levels=levels,
        steps=_steps(given.get("steps"), levels[0].dt),
        cycle=cycle,
        smoother=smoother,
        smoothing=_smoothing(given, _SMOOTHING_STEPS[smoother]),
        jacobi_smoothing=_smoothing(given, _SMOOTHING_STEPS["jacobi"]),
        omega=number(given.get("omega", DEFAULT_OMEGA), "--omega", above=0, most=2),
        tolerance=number(given.get("tol", 1e-8), "--tol", least=1e-15, most=0.5),
        max_iterations=integer(
            given.get("max_iterations", 100), "--max-iterations", least=1, most=10_000
        ),
        predict_only=predict_only,
        measure=bool(given.get("measure")),
    )
    _refuse_unused(setup, given)
    _check_size(setup)
    return setup


def _levels(given: Mapping[str, object], default_diffusion: float) -> list[ConvectionDiffusion]:
    cells = integer(given.get("nx", 128), "--nx", least=4, most=MAX_CELLS)
    if cells.bit_count() != 1:
        below = 1 << (cells.bit_length() - 1)
        raise InputError(
            f"--nx: {cells} is not a power of two, and each level halves the number of cells. "
            f"Use {below} or {2 * below}."
        )
    diffusion, velocity = given.get("diffusion", default_diffusion), given.get("velocity", 1)
    level = ConvectionDiffusion(
        cells,
        dt=number(given.get("dt", 1 / cells), "--dt", above=0, most=_MAX_SCALE),
        diffusion=number(diffusion, "--diffusion", least=0, most=_MAX_SCALE),
        velocity=number(velocity, "--velocity", least=-_MAX_SCALE, most=_MAX_SCALE),
        mass_matrix=choose(
            given.get("mass_matrix", "lumped"), get_args(MassMatrix), "--mass-matrix"
        ),
        convection=choose(
            given.get("convection", "galerkin"), get_args(Convection), "--convection"
        ),
    )
    alphas = numbers(given.get("alpha", 0), "--alpha", least=0, most=_MAX_SCALE)
    gammas = numbers(given.get("gamma", 2), "--gamma", least=0, most=10)
    _check_rows(len(alphas) * len(gammas))
    return [replace(level, alpha=alpha, gamma=gamma) for alpha, gamma in product(alphas, gammas)]


def _steps(steps: object, dt: float) -> list[int]:
    if steps is not None:
        return integers(steps, "--steps", least=1, most=MAX_STEPS)
    if dt * MAX_STEPS < 1:
        raise InputError(f"--dt: reaching t = 1 takes more than {MAX_STEPS:,} steps. Give --steps.")
    return [max(1, round(1 / dt))]


def _smoothing(given: Mapping[str, object], default: int) -> tuple[int, int]:
    pre, post = (
        integer(given.get(name, default), _flag(name), least=0, most=_MAX_SMOOTHING)
        for name in ("pre_smoothing", "post_smoothing")
    )
    if pre + post == 0:
        raise InputError(
            "--pre-smoothing, --post-smoothing: no cycle converges without smoothing. "
            "Make one of them at least 1."
        )
    return pre, post


def _refuse_unused(setup: Experiment, given: Mapping[str, object]) -> None:
    if setup.iterates:
        if "omega" in given and setup.smoother == "gmres":
            raise InputError("--omega: GMRES is not damped. Drop it, or use --smoother jacobi.")
        return
    for name in ("tol", "max_iterations", "measure"):
        if given.get(name):
            cause, remedy = (
                ("--predict-only", "Drop one of the two.")
                if setup.predict_only
                else ("direct stepping", "Drop it, or use --cycle two-grid, V or F.")
            )
            raise InputError(f"{_flag(name)}: {cause} runs no cycles. {remedy}")


def _check_size(setup: Experiment) -> None:
    _check_rows(len(setup.levels) * len(setup.steps))
    if setup.predict_only:
        return
    level = max(setup.levels, key=lambda level: level.alpha)
    if level.cells * max(setup.steps) > MAX_UNKNOWNS:
        raise InputError(
            f"--steps: nx × steps is above the limit of {MAX_UNKNOWNS:,}. "
            "Use fewer steps or cells, or --predict-only."
        )
    rate = (level.diffusion + level.alpha) * level.cells**2 + abs(level.velocity) * level.cells
    if level.dt * rate > _MAX_SCALE:
        raise InputError(
            f"--dt: dt ((ε + α)/h² + |v|/h) is above {_MAX_SCALE:g}, where rounding swamps the "
            "mass matrix. Use a smaller step."
        )


def _check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"--steps, --alpha, --gamma: the lists make more than {MAX_ROWS:,} rows. Shorten them."
        )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
