"""The k × k Fourier symbols of two-level MGRIT, as numpy arrays and as sympy matrices.

The basis is that of the harmonics θ + 2πa/k, a = 0, …, k − 1. Equation numbers are those of
De Sterck, Friedhoff, Krzysik and MacLachlan.
"""

import cmath
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import integer, number

MAX_NUMERIC_K = 1024
MAX_SYMBOLIC_K = 16
_MAX_SWEEPS = 100

Entries: TypeAlias = Any
"""A number or numpy array, or else a sympy expression or matrix, which have no types."""


@dataclass(frozen=True)
class _Algebra:
    """The entries that the formulas work with: complex numbers, or polynomials."""

    fine: Entries
    coarse: Entries
    delays: Array
    """exp(−i(θ + 2πa/k)): what going back one fine step does to each harmonic."""
    reduce: Callable[[Entries], Entries] = lambda entries: entries
    export: Callable[[Entries], Entries] = lambda entries: entries
    sqrt: Callable[[Entries], Entries] = np.sqrt


class SymbolMatrices:
    """How MGRIT acts on the harmonics of one time frequency θ, for one spatial mode.

    Make one with `numeric` or `symbolic`.

    Attributes
    ----------
    k : int
        The coarsening factor, and the size of each matrix.
    sweeps : int
        The n of F(CF)ⁿ relaxation.

    References
    ----------
    De Sterck, Friedhoff, Krzysik and MacLachlan, Multigrid reduction-in-time convergence for
    advection problems: a Fourier analysis perspective, section 4. Equation numbers are theirs.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> symbols = mb.SymbolMatrices.numeric(fine=0.9, coarse=0.8, theta=0, k=2, sweeps=0)
    >>> symbols.iteration.shape, round(float(abs(symbols.factor)), 6)
    ((2, 2), 0.05)
    """

    def __init__(self, algebra: _Algebra, sweeps: int) -> None:
        self.k = len(algebra.delays)
        self.sweeps = integer(sweeps, "sweeps", least=0, most=_MAX_SWEEPS)
        self._algebra = algebra
        steps = algebra.delays * algebra.fine
        self._delay = algebra.delays[0] ** self.k
        self._operator = 1 - steps  # the diagonal
        self._coarse_operator = 1 - algebra.coarse * self._delay
        # Each column of 4.26, in the form 4.37 that has no 0/0 where the operator is singular.
        self._relaxed = algebra.reduce(sum(steps**r for r in range(self.k)) / self.k)
        self._identity = np.eye(self.k, dtype=int).astype(steps.dtype)

    @classmethod
    def numeric(
        cls, fine: complex, coarse: complex, theta: float, *, k: int, sweeps: int = 1
    ) -> "SymbolMatrices":
        """The symbols as numpy arrays.

        Parameters
        ----------
        fine, coarse : complex
            The mode's factors Φ and Ψ in a fine and a coarse step.
        theta : float
            The frequency in time.
        k : int
            The coarsening factor, at most 1,024.
        sweeps : int, default 1
            The n of F(CF)ⁿ relaxation.

        Returns
        -------
        SymbolMatrices

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> mb.SymbolMatrices.numeric(0.9, 0.6, 0.1, k=4).correction.shape
        (4, 4)
        """
        for name, value in (("fine", fine), ("coarse", coarse)):
            if not (isinstance(value, numbers.Complex) and cmath.isfinite(value)):
                raise InputError(f"{name}: {quoted(value)} is not a finite number. Give one.")
        k = integer(k, "k", least=2, most=MAX_NUMERIC_K)
        delays = np.exp(-1j * (number(theta, "theta") + 2 * np.pi * np.arange(k) / k))
        return cls(_Algebra(complex(fine), complex(coarse), delays), sweeps)

    @classmethod
    def symbolic(
        cls,
        fine: Entries = None,
        coarse: Entries = None,
        theta: Entries = None,
        *,
        k: int,
        sweeps: int = 1,
    ) -> "SymbolMatrices":
        """The symbols as sympy matrices. What is left out is a symbol: Phi, Psi or (real) theta.

        Parameters
        ----------
        fine, coarse : number or sympy expression, optional
            The mode's factors Φ and Ψ in a fine and a coarse step.
        theta : number or sympy expression, optional
            The frequency in time.
        k : int
            The coarsening factor, at most 16.
        sweeps : int, default 1
            The n of F(CF)ⁿ relaxation.

        Returns
        -------
        SymbolMatrices

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> mb.SymbolMatrices.symbolic(theta=0, k=2).coarse_operator
        1 - Psi
        """
        k = integer(k, "k", least=2, most=MAX_SYMBOLIC_K)
        return cls(_polynomials(fine, coarse, theta, k), sweeps)

    @cached_property
    def operator(self) -> Entries:
        """The fine-grid operator, which is diagonal (4.23)."""
        return self._algebra.export(np.diag(self._operator))

    @cached_property
    def coarse_operator(self) -> Entries:
        """The coarse-grid operator, which is a scalar (4.24)."""
        return self._algebra.export(self._coarse_operator)

    @cached_property
    def f_relaxation(self) -> Entries:
        """F-relaxation (4.26)."""
        return self._algebra.export(self._f_relax(self._identity))

    @cached_property
    def cf_relaxation(self) -> Entries:
        """C-relaxation and then F-relaxation (4.28)."""
        return self._algebra.export(self._cf_relax(self._identity))

    @cached_property
    def correction(self) -> Entries:
        """The coarse-grid correction, with injection both ways (4.17)."""
        return self._over_coarse_operator(self._scaled_correction(self._identity))

    @cached_property
    def iteration(self) -> Entries:
        """The product of relaxation, correction and the final F-relaxation (4.16)."""
        errors = self._f_relax(self._identity)
        for _ in range(self.sweeps):
            errors = self._cf_relax(errors)
        return self._over_coarse_operator(self._f_relax(self._scaled_correction(errors)))

    @cached_property
    def factor(self) -> Entries:
        """f(θ) of 4.31: `iteration` is f(θ) times `f_relaxation`, of spectral radius |f(θ)|."""
        ideal = self._algebra.fine**self.k
        relaxation = self._algebra.export((ideal * self._delay) ** self.sweeps * self._delay)
        return relaxation * self._over_coarse_operator(ideal - self._algebra.coarse)

    def norm(self, power: int = 1) -> Entries:
        """The 2-norm of this many iterations, on all points (Theorem SM2.3).

        Parameters
        ----------
        power : int, default 1
            The number of iterations.

        Returns
        -------
        float or sympy expression

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> print(f"{mb.SymbolMatrices.numeric(0.9, 0.8, 0, k=2, sweeps=0).norm():.4f}")
        0.0673
        """
        step = abs(self._algebra.export(self._algebra.fine))
        spread = self._algebra.sqrt(sum(step ** (2 * j) for j in range(self.k)))
        return abs(self.factor) ** integer(power, "power", least=1) * spread

    def __repr__(self) -> str:
        return f"<SymbolMatrices: k = {self.k}, F{'CF' * self.sweeps}, f(θ) = {self.factor}>"

    def _f_relax(self, errors: Array) -> Entries:
        return self._algebra.reduce(np.outer(self._relaxed, errors.sum(axis=0)))

    def _cf_relax(self, errors: Array) -> Entries:
        return self._f_relax(errors - self._operator[:, None] * errors)

    def _scaled_correction(self, errors: Array) -> Entries:
        """The corrected errors times the coarse operator, which keeps polynomials polynomial."""
        injected_residuals = self._operator @ errors / self.k
        return self._algebra.reduce(errors * self._coarse_operator - injected_residuals)

    def _over_coarse_operator(self, entries: Entries) -> Entries:
        if self.coarse_operator == 0:
            raise InputError(
                "theta: the coarse operator is singular, since Ψ = exp(ikθ). Choose another θ."
            )
        return self._algebra.export(entries) / self.coarse_operator


def _polynomials(fine: Entries, coarse: Entries, theta: Entries, k: int) -> _Algebra:
    """Polynomials in Φ, Ψ, exp(−iθ) and a k-th root of unity, whose sums then cancel exactly."""
    import sympy

    def expression(given: Entries, name: str, **assumptions: bool) -> Entries:
        if not isinstance(given, numbers.Complex | sympy.Expr | None):
            raise InputError(f"{quoted(given)} is no number or sympy expression. Give one.")
        return sympy.Symbol(name, **assumptions) if given is None else sympy.S.One * given

    ring, root, *generators, delay = sympy.ring("root, fine, coarse, delay", sympy.QQ)
    cyclotomic = ring(sympy.cyclotomic_poly(k, ring.symbols[0]))
    values = (
        sympy.expand_complex(sympy.exp(-2 * sympy.pi * sympy.I / k)),
        expression(fine, "Phi"),
        expression(coarse, "Psi"),
        sympy.exp(-sympy.I * expression(theta, "theta", real=True)),
    )

    @cache
    def substituted(entry: Entries) -> Entries:
        return sympy.expand((ring(entry) % cyclotomic).as_expr(*values))

    def export(entries: Entries) -> Entries:
        exported = np.frompyfunc(substituted, 1, 1)(entries)
        return sympy.Matrix(exported) if np.ndim(exported) else exported

    delays = np.array([delay * root**a for a in range(k)], dtype=object)
    reduce = np.frompyfunc(cache(lambda entry: entry % cyclotomic), 1, 1)
    return _Algebra(generators[0], generators[1], delays, reduce, export, sympy.sqrt)
