"""Newmark's family for M u'' + C u' + K u = f, with central differences as its explicit member."""

import math
from dataclasses import dataclass
from typing import ClassVar, NoReturn

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, normalised
from mgrit_bounds.inputs.values import number
from mgrit_bounds.integrators.runge_kutta import EXPLICIT_STAGE
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, explanation, warning

_GREEK = {"β": "beta", "γ": "gamma"}
_LARGEST = 100
SECOND_ORDER_KEY = explanation(
    "second-order-scheme",
    "For a Newmark scheme, A means stable at every step, R(∞) is the dominant eigenvalue as "
    "hω → ∞, the imag limit is the largest hω, and the real limit is the largest hc of a damped "
    "rigid motion.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Newmark(Scheme):
    """u₁ = u + hv + h²((½ − β)a + βa₁) and v₁ = v + h((1 − γ)a + γa₁).

    The state is (u, v), and the equation gives the acceleration a at each time. The stability
    limits are those of Hughes, The Finite Element Method, section 9.1.
    """

    beta: float = 0.25
    gamma: float = 0.5
    equation_order: ClassVar[int] = 2

    @property
    def step(self) -> NoReturn:
        raise self._refusal()

    @property
    def stability_function(self) -> NoReturn:
        raise self._refusal()

    def polynomials(self, *_: object, **__: object) -> NoReturn:
        raise self._refusal()

    @property
    def order(self) -> int:
        return 2 if self.gamma == 0.5 else 1

    @property
    def a_stable(self) -> bool:
        """Whether it is stable for every step and every damping."""
        return 2 * self.beta >= self.gamma >= 0.5

    @property
    def r_infinity(self) -> float:
        """The dominant eigenvalue of a step as ωh → ∞; its modulus if it is not real."""
        if not self.beta:
            return math.inf
        mean = (self.gamma + 0.5) / 2
        centre, excess = 1 - mean / self.beta, mean**2 - self.beta
        offset = math.sqrt(abs(excess)) / self.beta if abs(excess) > 1e-15 else 0.0
        if offset and excess < 0:
            return math.hypot(centre, offset)
        return centre + math.copysign(offset, centre)

    @property
    def real_limit(self) -> float:
        """The largest hc for a rigid motion with v' + cv = 0."""
        return math.inf if self.gamma >= 0.5 else 2 / (1 - 2 * self.gamma)

    @property
    def imag_limit(self) -> float:
        """The largest ωh without damping."""
        if self.gamma < 0.5:
            return 0.0
        return math.inf if self.a_stable else (self.gamma / 2 - self.beta) ** -0.5

    @property
    def cost(self) -> float:
        return 1.0 if self.beta else EXPLICIT_STAGE

    @property
    def notes(self) -> tuple[Note, ...]:
        text = (
            f"{self.name} has γ < 1/2, so it amplifies every undamped vibration. Some programs "
            "call γ delta, and β alpha."
        )
        return (warning("newmark-gamma", text),) if self.gamma < 0.5 else ()

    @property
    def aliases(self) -> tuple[str, ...]:
        return _ALIASES.get(self.name, ())

    @property
    def source(self) -> str:
        return "Newmark 1959"

    @property
    def description(self) -> list[tuple[str, str]]:
        """The formulas of a step, as left and right sides."""
        beta, gamma = self.beta, self.gamma
        return [
            ("β, γ =", f"{beta:.10g}, {gamma:.10g}"),
            ("u₁ =", f"u + h v + h² ({0.5 - beta:.10g} a + {beta:.10g} a₁)"),
            ("v₁ =", f"v + h ({1 - gamma:.10g} a + {gamma:.10g} a₁)"),
            ("M a =", "f − C v − K u, at both times"),
        ]

    def with_parameters(self, **values: object) -> Scheme:
        if self is CENTRAL_DIFFERENCE:
            raise InputError(f"{self.name} has no parameters. It is newmark:beta=0,gamma=1/2.")
        settings, typed = {"beta": self.beta, "gamma": self.gamma}, []
        for key, value in values.items():
            known = choose(_GREEK.get(key, key), tuple(settings), "newmark")
            settings[known] = number(value, f"newmark: {known}", least=0, most=_LARGEST)
            typed.append(f"{known}={str(value).strip()}")
        if self is not NEWMARK:  # its earlier settings belong in the name too
            typed = [f"{key}={value!r}" for key, value in settings.items()]
        return Newmark(f"newmark:{','.join(typed)}", None, settings["beta"], settings["gamma"])

    def _refusal(self) -> InputError:
        return InputError(
            f"{self.name} is for M u'' + C u' + K u = f, and has no stability function. "
            "Add --second-order, which bound, table, verify and advise take."
        )

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: order {self.order}, β = {self.beta:g}, γ = {self.gamma:g}>"

    def _repr_latex_(self) -> str:
        return rf"Newmark, $\beta = {self.beta:g},\ \gamma = {self.gamma:g}$"


NEWMARK = Newmark("newmark")
CENTRAL_DIFFERENCE = Newmark("central-difference", beta=0.0)
NEWMARK_SCHEMES = (NEWMARK, CENTRAL_DIFFERENCE)
_ALIASES = {
    NEWMARK.name: ("newmark-beta", "average-acceleration"),
    CENTRAL_DIFFERENCE.name: ("central-differences", "velocity-verlet", "verlet", "leapfrog"),
}


def newmark_by_name(given: object) -> Scheme | None:
    """The member of the family that a name or an alias stands for, if any."""
    typed = normalised(given) if isinstance(given, str) else ""
    named = (s for s in NEWMARK_SCHEMES if typed in map(normalised, (s.name, *s.aliases)))
    return next(named, None)
