"""The interface of every integrator. Each kind of integrator is a subclass, in its own file."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar, Self

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import Arithmetic, Expression, Symbolic, Value
from mgrit_bounds.integrators.polynomials import Algebra, Entries, Polynomials
from mgrit_bounds.integrators.rational import IMAGINARY_AXIS, REAL_AXIS
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.notes import Note
from mgrit_bounds.pickling import PickledWithoutCaches


@dataclass(frozen=True, eq=False, repr=False)
class Scheme(PickledWithoutCaches):
    """A time integrator and its properties. `scheme` finds one by name or reads it from a file.

    Parameters
    ----------
    name : str
        What results call the scheme.
    tableau : Tableau or None
        The coefficients of a Runge–Kutta scheme, or None for the exponential itself.

    Notes
    -----
    One step multiplies a mode of u' + λu = 0 by R(−hλ), where R(z) ≈ exp(z) is the stability
    function. The properties follow Hairer and Wanner, *Solving Ordinary Differential Equations
    II*, sections IV.2 to IV.5. They are decided in ball arithmetic, and not by sampling.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> midpoint = mb.Scheme("midpoint", mb.Tableau([["1/2"]], [1]))
    >>> midpoint.order, midpoint.a_stable, midpoint.r_infinity
    (2, True, -1.0)
    """

    name: str
    tableau: Tableau | None = None
    equation_order: ClassVar[int] = 1
    """2 for a scheme that steps only M u'' + C u' + K u = f."""

    def __new__(cls, name: object = "", tableau: object = None, *_: object, **__: object) -> Self:
        # `Scheme(...)` picks a subclass, as `Path(...)` does. They import this module in turn.
        kind = cls
        if cls is Scheme and tableau is None:
            kind = import_module(f"{__package__}.exponential").ExponentialScheme
        elif cls is Scheme and getattr(tableau, "explicit", None) is not None:
            kind = import_module(f"{__package__}.imex").ImexScheme
        elif cls is Scheme:
            kind = import_module(f"{__package__}.runge_kutta").RungeKuttaScheme
        return super().__new__(kind)

    @property
    def step(self) -> Step:
        """The stability function, prepared for evaluation in floating point."""
        raise NotImplementedError(f"{self.name} has no stability function")

    @property
    def stability_function(self) -> Symbolic:
        """R(z) ≈ exp(z), as a sympy expression in ``Symbol("z")``."""
        raise NotImplementedError(f"{self.name} has no stability function")

    @property
    def order(self) -> float:
        """The classical order: an int, or infinite for the exponential."""
        return self.step.order

    @property
    def r_infinity(self) -> float:
        """The limit of R(−z) for large real z; infinite if |R| grows without bound."""
        return self.step.at_infinity

    @property
    def a_stable(self) -> bool:
        """Whether |R| ≤ 1 on the whole left half-plane."""
        return self.step.a_stable

    @property
    def l_stable(self) -> bool:
        """Whether the scheme is A-stable with R(∞) = 0."""
        return self.a_stable and self.r_infinity == 0

    @property
    def real_limit(self) -> float:
        """The largest real hλ up to which |R(−hλ)| ≤ 1."""
        return self.step.stability(REAL_AXIS).first_growth()

    @property
    def imag_limit(self) -> float:
        """The largest imaginary |hλ| up to which |R(−hλ)| ≤ 1."""
        return self.step.stability(IMAGINARY_AXIS).first_growth()

    @property
    def stages(self) -> int | None:
        """The number of stages; None for a scheme without any."""
        return None

    @property
    def stage_order(self) -> int | None:
        """The order to which every stage is accurate; None for a scheme without stages."""
        return None

    @property
    def stiffly_accurate(self) -> bool | None:
        """Whether a row of A equals b; None for a scheme without stages."""
        return None

    @property
    def cost(self) -> float | None:
        """The work of one step, in implicit stage solves; None if it is not known."""
        return None

    @property
    def rounded(self) -> bool:
        """Whether R meets identities that the coefficients meet only within their digits."""
        return False

    @property
    def has_rounded_entries(self) -> bool:
        """Whether a coefficient was typed as a decimal that stands for another number."""
        return False

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was ignored or assumed in reading the scheme. Every command shows these."""
        return ()

    @property
    def aliases(self) -> tuple[str, ...]:
        """The other names of the scheme."""
        return ()

    @property
    def source(self) -> str:
        """Where the scheme was published."""
        return ""

    @property
    def parameters(self) -> Mapping[str, Expression]:
        """The named constants in the coefficients, which `scheme` can set anew."""
        return {}

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        """The numbers that define the scheme, with `values` in place of the parameters named."""
        return []

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        """P and Q from the `entries`, in any field. R may be taken to have the given `order`."""
        raise NotImplementedError(f"{self.name} has no stability function")

    def with_parameters(self, **values: object) -> "Scheme":
        """The same scheme with some of its `parameters` set anew."""
        raise InputError(f"{self.name} has no parameters. Leave out the setting.")

    def check_coarse(self) -> None:
        """Raise InputError if the scheme cannot be the coarse one."""

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: order {self.order}, R(z) = {self.stability_function}>"

    def _repr_latex_(self) -> str:
        import sympy

        return rf"$\displaystyle R(z) = {sympy.latex(self.stability_function, order='rev-lex')}$"
