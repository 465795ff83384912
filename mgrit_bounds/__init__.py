"""Whether and how fast Parareal and MGRIT will converge, before you run them.

Each command of `mgrit-bounds` is a function here, with its options as keywords:

>>> import mgrit_bounds as mb
>>> mb.bound("backward-euler", k=2, relax="F").rows[0]["verdict"]
'converges'
"""

from importlib import import_module
from types import ModuleType
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "InputError": "errors",
    "Result": "studies.result",
    "Scheme": "schemes.scheme",
    "SymbolMatrices": "theory.fourier.symbol_matrices",
    "Tableau": "schemes.tableau",
    "advise": "studies.advise.study",
    "bound": "studies.bound.study",
    "coarsen": "studies.coarsen.study",
    "derive": "studies.derive.study",
    "lfa": "studies.lfa.study",
    "scheme": "schemes.catalogue",
    "table": "studies.table",
    "verify": "studies.verify.study",
    "waveform": "studies.waveform.study",
}
__all__ = [*_HOMES, "schemes", "solvers"]


def __getattr__(name: str) -> Any:
    if name == "solvers":
        return import_module(f"{__name__}.solvers")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)


class _SchemesCommand(ModuleType):
    """`mb.schemes` names both a subpackage and a command, so the subpackage is callable."""

    def __call__(self, *schemes: Any) -> Any:
        return import_module(f"{__name__}.studies.schemes.study").schemes(*schemes)


import_module(f"{__name__}.schemes").__class__ = _SchemesCommand
