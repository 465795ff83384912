"""The limits of φ at 0 and ∞, and the leading term of Ψ − F, from the series of the steps.

Near either end Ψ/F = exp(Σ c_j xʲ) and |Ψ| = exp(−Σ m_j xʲ) whenever the ratio and the modulus
tend to 1, so the first nonzero c_j and m_j decide the limit (Friedhoff and Southworth 2019,
Lemma 1 and Proposition 1, here with their constants).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import sympy
from sympy import Abs, oo

from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.closed_form.germs import Germ, SymbolicScheme

Term: TypeAlias = tuple[int, Symbolic]
"""A power of x and its coefficient."""

_NEAR, _FAR = 0, 1


@dataclass(frozen=True)
class Limits:
    """For one pair of schemes on one axis. k and the counts are integers or expressions in k."""

    coarse: SymbolicScheme
    fine: list[tuple[SymbolicScheme, Symbolic]]
    k: Symbolic
    imaginary: bool
    power: Callable[[Symbolic, Symbolic], Symbolic]
    """A power whose exponent is a count, and may be too large to multiply out."""

    def leading_term(self) -> Term | None:
        """The first term of Ψ − F at 0; None if none is found, as when Ψ = F."""
        return self._difference(_NEAR)

    def at_zero(self) -> Symbolic:
        """The limit as |z| → 0, which no relaxation changes."""
        return self._ratio(self._difference(_NEAR), _NEAR)

    def at_infinity(self, sweeps: int) -> Symbolic:
        """The limit as |z| → ∞, or the upper limit if F turns for ever. None if k decides."""
        coarse = _germ(self.coarse, _FAR)
        rational = [(_germ(each, _FAR), n) for each, n in self.fine if each.germs]
        turns = len(rational) < len(self.fine)
        order = oo if turns and not self.imaginary else sum(g.order * n for g, n in rational)
        sign = self._sign_for_every_k(sympy.sympify(order))
        if coarse.order < 0 or sign == -1:
            return oo
        if sign is None:
            return None
        size = sympy.Mul(*(self.power(Abs(germ.leading), n) for germ, n in rational))
        ideal = sympy.Mul(*(self.power(germ.leading, n) for germ, n in rational))
        limit = sympy.S.Zero if coarse.order else coarse.leading
        if limit not in (1, -1):
            size, ideal = (0, 0) if sign else (size, ideal)
            gap = Abs(limit) + size if turns else Abs(limit - ideal)
            value = self.power(sympy.S(size), sympy.S(sweeps)) * gap / (1 - Abs(limit))
            return sympy.Piecewise((value, Abs(limit) < 1), (oo, True))
        if sign:
            damping = self.power(size, sympy.S(sweeps))
            return self._damped(order * sweeps if sweeps else sympy.S.Zero, damping)
        if turns or size != 1:
            return oo
        matched = self._ratio(self._difference(_FAR), _FAR)
        if not ideal.free_symbols:
            return matched if ideal == limit else oo
        odd, even = (matched if ideal.subs(self.k, k) == limit else oo for k in (1, 2))
        return sympy.Piecewise((odd, sympy.Eq(sympy.Mod(self.k, 2), 1)), (even, True))

    def _damped(self, order: Symbolic, size: Symbolic) -> Symbolic:
        """The limit if |Ψ| → 1 while F^ν (Ψ − F) falls like size · x^order."""
        margin = self._margin(_FAR)
        sign = None if margin is None else self._sign_for_every_k(order - margin[0])
        if margin is None or sign is None:
            return oo if margin is None else None
        value = {1: 0, 0: size / margin[1], -1: oo}[sign]
        return sympy.Piecewise((value, margin[1] > 0), (oo, True))

    def _ratio(self, difference: Term | None, end: int) -> Symbolic:
        margin = self._margin(end)
        if difference is None:
            return sympy.S.Zero
        if margin is None or difference[0] < margin[0]:
            return oo
        value = Abs(difference[1]) / margin[1] if difference[0] == margin[0] else 0
        return sympy.Piecewise((_factored(sympy.S(value)), margin[1] > 0), (oo, True))

    def _difference(self, end: int) -> Term | None:
        germs = [each.germs[end] for each, _ in [(self.coarse, 1), *self.fine] if each.germs]
        for j in range(1, sum(germ.terms for germ in germs)):
            fine = sum(n * _log(each, end, j) for each, n in self.fine)
            coefficient = sympy.expand(self._coarse_log(end, j) - fine)
            if coefficient.free_symbols:
                coefficient = _factored(coefficient)
            if coefficient != 0:
                return j, coefficient
        return None

    def _margin(self, end: int) -> Term | None:
        """The first term of 1 − |Ψ| on the axis; None if |Ψ| = 1 all along it."""
        step = 2 if self.imaginary else 1
        for j in range(step, _germ(self.coarse, end).terms, step):
            if (coefficient := self._coarse_log(end, j)) != 0:
                return j, -coefficient * (sympy.I**j if self.imaginary else 1)
        return None

    def _coarse_log(self, end: int, j: int) -> Symbolic:
        return _log(self.coarse, end, j) * self.k ** (j if end == _NEAR else -j)

    def _sign_for_every_k(self, order: Symbolic) -> int | None:
        """The sign of an affine function of k, if every k that the lead-in admits gives it."""
        if not order.free_symbols:
            return int(sympy.sign(order))
        least = max(2, sum(n for _, n in self.fine[:-1]) + 1)
        signs = {int(sympy.sign(order.subs(self.k, k))) for k in (least, 10**9)}
        return signs.pop() if len(signs) == 1 else None


def _germ(scheme: SymbolicScheme, end: int) -> Germ:
    if scheme.germs is None:
        raise ValueError("the exponential has no series of this kind")
    return scheme.germs[end]


def _log(scheme: SymbolicScheme, end: int, j: int) -> Symbolic:
    return _germ(scheme, end).log(j) if scheme.germs else sympy.Integer(-1 if j == 1 else 0)


def _factored(value: Symbolic) -> Symbolic:
    """Factorised over the rationals, with any irrational number standing for itself."""
    unknowns = {root: sympy.Dummy() for root in value.atoms(sympy.CRootOf, sympy.Float)}
    factored = sympy.factor(value.xreplace(unknowns))
    return factored.xreplace({unknown: root for root, unknown in unknowns.items()})
