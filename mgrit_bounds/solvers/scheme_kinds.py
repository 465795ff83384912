"""The stepper of each kind of scheme. A new kind of integrator adds one line to `STEPPERS`."""

from collections.abc import Callable

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import SchemeLike, scheme
from mgrit_bounds.integrators.exponential import ExponentialScheme
from mgrit_bounds.integrators.function import FunctionScheme
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.newmark import Newmark
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.solvers.exponential import Exponential
from mgrit_bounds.solvers.factored import Factored
from mgrit_bounds.solvers.imex import pair_stepper
from mgrit_bounds.solvers.newmark import NewmarkStepper
from mgrit_bounds.solvers.runge_kutta import RungeKutta
from mgrit_bounds.solvers.stepper import Stepper
from mgrit_bounds.solvers.system import System

# Each is called with a scheme of its kind, and a system.
STEPPERS: dict[type[Scheme], Callable[..., Stepper]] = {
    ImexScheme: lambda found, system: pair_stepper(found.tableau, system),
    RungeKuttaScheme: lambda found, system: RungeKutta(found.tableau, system),
    FunctionScheme: lambda found, system: Factored(found.rational, system),
    Newmark: lambda found, system: NewmarkStepper(found.beta, found.gamma, system),
    ExponentialScheme: lambda _, system: Exponential(system),
}


def stepper_of(given: SchemeLike, system: System) -> Stepper:
    found = scheme(given)
    for kind, make in STEPPERS.items():
        if isinstance(found, kind):
            return make(found, system)
    raise InputError(f"{found.name}: the solver cannot step this scheme. Use a Runge–Kutta scheme.")
