"""Whether and how fast Parareal and MGRIT will converge, before you run them.

Each command of `mgrit-bounds` is a function here, with its options as keywords:

>>> import mgrit_bounds as mb
>>> mb.bound("backward-euler", k=2, relax="F").rows[0]["verdict"]
'converges'
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # for editors and type checkers, which do not follow __getattr__
    from mgrit_bounds import solvers as solvers
    from mgrit_bounds.errors import InputError as InputError
    from mgrit_bounds.integrators.catalogue import scheme as scheme
    from mgrit_bounds.integrators.scheme import Scheme as Scheme
    from mgrit_bounds.integrators.tableau import Tableau as Tableau
    from mgrit_bounds.notes import Note as Note
    from mgrit_bounds.studies.advise.scaling import scaling as scaling
    from mgrit_bounds.studies.advise.study import advise as advise
    from mgrit_bounds.studies.bound.study import bound as bound
    from mgrit_bounds.studies.coarsen.study import coarsen as coarsen
    from mgrit_bounds.studies.derive.study import derive as derive
    from mgrit_bounds.studies.design.study import design as design
    from mgrit_bounds.studies.diagnose.study import diagnose as diagnose
    from mgrit_bounds.studies.factor import factor as factor
    from mgrit_bounds.studies.lfa.study import lfa as lfa
    from mgrit_bounds.studies.result import Result as Result
    from mgrit_bounds.studies.schemes.study import schemes as schemes
    from mgrit_bounds.studies.table import table as table
    from mgrit_bounds.studies.verify.study import verify as verify
    from mgrit_bounds.studies.waveform.study import waveform as waveform
    from mgrit_bounds.theory.fourier.symbol_matrices import SymbolMatrices as SymbolMatrices

__version__ = "0.2.0"

# Loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "InputError": "errors",
    "Note": "notes",
    "Result": "studies.result",
    "Scheme": "integrators.scheme",
    "SymbolMatrices": "theory.fourier.symbol_matrices",
    "Tableau": "integrators.tableau",
    "advise": "studies.advise.study",
    "bound": "studies.bound.study",
    "coarsen": "studies.coarsen.study",
    "derive": "studies.derive.study",
    "design": "studies.design.study",
    "diagnose": "studies.diagnose.study",
    "factor": "studies.factor",
    "lfa": "studies.lfa.study",
    "scaling": "studies.advise.scaling",
    "scheme": "integrators.catalogue",
    "schemes": "studies.schemes.study",
    "table": "studies.table",
    "verify": "studies.verify.study",
    "waveform": "studies.waveform.study",
}
__all__ = [
    "InputError",
    "Note",
    "Result",
    "Scheme",
    "SymbolMatrices",
    "Tableau",
    "advise",
    "bound",
    "coarsen",
    "derive",
    "design",
    "diagnose",
    "factor",
    "lfa",
    "scaling",
    "scheme",
    "schemes",
    "solvers",
    "table",
    "verify",
    "waveform",
]

if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "solvers":
            return import_module(f"{__name__}.solvers")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
