"""The result of `lfa`: its tables, and the way from a row to its symbol matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mgrit_bounds.inputs.values import integer, number
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.studies.lfa.schemes import REDISCRETISED, Discretisation
from mgrit_bounds.studies.observed import RATIO_COLUMNS
from mgrit_bounds.studies.result import Column, Formula, Result, Table
from mgrit_bounds.theory.fourier.transport import Transport

if TYPE_CHECKING:
    from mgrit_bounds.theory.fourier.symbol_matrices import SymbolMatrices

MAX_LISTED = 60
"""A sweep with more rows is laid out as CFL numbers against k."""

_CFL = Column("cfl", "CFL", 6)
_CASE = [_CFL, Column("k", K), Column("relax", "relax")]
_RHO = Column("rho", Formula("ρ", r"\rho"))
_ANALYSIS = [
    _RHO,
    Column("omega", Formula("ω", r"\omega")),
    Column("theta", Formula("θ", r"\theta")),
    Column("norm", "norm"),
    Column("characteristic_floor", "floor"),
]
_RUN = [_RHO, *RATIO_COLUMNS, Column("nt", "nt"), Column("agrees", "agrees")]


@dataclass(frozen=True, repr=False)
class LfaResult(Result):
    """One row for each CFL number, k and relaxation, in this order."""

    command: ClassVar[str] = "lfa"
    _gist: ClassVar[str] = "ρ bounds one two-level iteration, in periodic space."
    rows: list[LfaRow]
    discretisation: Discretisation
    cfls: Sequence[Fraction]
    """The CFL numbers, exactly."""

    @property
    def failed(self) -> bool:
        return any(row.get("agrees") is False for row in self.rows)

    @property
    def title(self) -> str:
        """The discretisation, in words."""
        nx = self.rows[0]["nx"]
        return f"{self.discretisation.description}, {'all ω' if nx is None else f'nx = {nx}'}"

    def tables(self) -> list[Table]:
        first = self.rows[0]
        if len(self.cfls) > 1 and len(self.rows) > MAX_LISTED:
            return self._sweep_tables()
        columns = [*_CASE, *_ANALYSIS]
        if first["coarse"] == REDISCRETISED and first["rho_corrected"] is not None:
            columns.append(Column("rho_corrected", "corrected"))
        tables = [Table(columns, self.rows, self.title, stub=3)]
        if "agrees" in first:
            title = f"Runs on {first['run_nx']} points"
            tables.append(Table([*_CASE, *_RUN], self.rows, title, stub=3))
        return tables

    def transport(self, row: int = 0) -> Transport:
        """The symbols behind one row, as a transport with one case."""
        index = integer(row, "row", least=-len(self.rows), most=len(self.rows) - 1)
        cfl = self.cfls[index * len(self.cfls) // len(self.rows)]
        return self.discretisation.transport([cfl], self.rows[index]["k"])

    def symbols(
        self, omega: float | None = None, theta: float | None = None, *, row: int = 0
    ) -> "SymbolMatrices":
        """One row's k × k Fourier symbols, as numpy arrays.

        Parameters
        ----------
        omega, theta : float, optional
            The frequencies in space and time. By default the row's ω, and the worst θ there.
        row : int, default 0
            The index of the row.

        Returns
        -------
        SymbolMatrices

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> mb.lfa("semi-lagrangian:order=1", cfl=0.8, k=4).symbols(0.5).iteration.shape
        (4, 4)
        """
        from mgrit_bounds.theory.fourier.symbol_matrices import SymbolMatrices

        transport, case = self.transport(row), np.zeros(1, dtype=int)
        if omega is None:
            omega = self.rows[row]["omega"] or 0.0
        signed = number(omega, "omega", least=-np.pi, most=np.pi)
        at = np.array([abs(signed)])
        fine, coarse = transport.fine_factor(case, at)[0], transport.coarse_factor(case, at)[0]
        if signed < 0:
            fine, coarse = fine.conjugate(), coarse.conjugate()
        if theta is None:
            theta = np.copysign(1, signed) * transport.slowest(case, at)[0]
        sweeps = self.rows[row]["relax"].count("C")
        return SymbolMatrices.numeric(fine, coarse, theta, k=transport.k, sweeps=sweeps)

    def _sweep_tables(self) -> list[Table]:
        relaxations = list(dict.fromkeys(row["relax"] for row in self.rows))
        quantities = [("rho", f"{self.title}: ρ")]
        if "agrees" in self.rows[0]:
            quantities.append(("observed_mean", "Mean ratio of a run"))
        tables = [
            self._against_k(key, relax, f"{title} with {relax}-relaxation")
            for key, title in quantities
            for relax in relaxations
        ]
        title = "Characteristic floor (JSON and CSV hold ω, θ and the norm)"
        return [*tables, self._against_k("characteristic_floor", relaxations[0], title)]

    def _against_k(self, key: str, relax: str, title: str) -> Table:
        lines: dict[float, dict[str, object]] = {}
        for row in self.rows:
            if row["relax"] == relax:
                lines.setdefault(row["cfl"], {"cfl": row["cfl"]})[f"k = {row['k']}"] = row.get(key)
        rows = list(lines.values())
        return Table([_CFL, *(Column(k, k) for k in rows[0] if k != "cfl")], rows, title)
