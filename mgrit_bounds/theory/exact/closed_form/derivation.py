"""Everything that is known in closed form for one pair of schemes, one k and one axis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import sympy
from sympy import Abs, oo

from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.symbolic import tidy, z
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair
from mgrit_bounds.theory.exact.certify.digits import Digits
from mgrit_bounds.theory.exact.closed_form.exact_points import ExactPoints, exact_points
from mgrit_bounds.theory.exact.closed_form.extremum import PLACING_DIGITS, Extremum
from mgrit_bounds.theory.exact.closed_form.factored import factored_phi
from mgrit_bounds.theory.exact.closed_form.germs import SymbolicScheme
from mgrit_bounds.theory.exact.closed_form.limits import Limits
from mgrit_bounds.theory.exact.closed_form.rational_bound import TOO_LARGE, RationalBound
from mgrit_bounds.theory.exact.closed_form.writer import Writer
from mgrit_bounds.theory.propagators.pair import Pair

Found = TypeVar("Found")

K = sympy.Symbol("k")
SYMBOLIC = "k or a parameter is a symbol"
_LONGEST_POWER = 64
_LONGEST_BITS = 400
"""A higher or longer power is not multiplied out."""
_MAX_FACTORED_TERMS = 28
_FIGURES = ("sup", "argmax", "threshold")


@dataclass(frozen=True)
class ClosedForm:
    """The sympy objects of one row, in the symbols z = hλ and k. None is "not known exactly"."""

    k: Symbolic
    sweeps: int
    stability_function: Symbolic
    coarse_stability_function: Symbolic
    fine_step: Symbolic
    """Φ."""
    ideal_step: Symbolic
    """F: Φᵏ, or its product with the lead-in."""
    coarse_step: Symbolic
    """Ψ."""
    phi: Symbolic
    """φ, wherever |Ψ| < 1."""
    factored: bool
    """Whether φ is cancelled and in factors. If not, it is its definition with F and Ψ put in."""
    limit_zero: Symbolic
    limit_infinity: Symbolic
    leading_term: Symbolic
    """That of Ψ − F at z = 0."""
    exact_points: ExactPoints | None
    sup: Symbolic = None
    argmax: Symbolic = None
    threshold: Symbolic = None
    """Also None if there is none."""
    decimals: dict[str, float | None] = field(default_factory=dict)
    """sup, argmax and threshold as floats, as far as a certificate has placed them."""
    missing: dict[str, str] = field(default_factory=dict)
    """Why each figure that is not known exactly is not."""


class Derivation:
    """k is None for the symbol. Every step sizes up its algebra first, so none can hang."""

    def __init__(
        self,
        fine: SymbolicScheme,
        coarse: SymbolicScheme,
        lead_in: tuple[SymbolicScheme, int] | None,
        k: int | None,
        ray: Ray,
    ) -> None:
        self.fine, self.coarse, self.lead_in, self.ray = fine, coarse, lead_in, ray
        self.imaginary = ray.angle == 90
        self.k = sympy.Dummy("k", integer=True, positive=True) if k is None else sympy.Integer(k)
        steps = [lead_in, (fine, self.k - lead_in[1])] if lead_in else [(fine, self.k)]
        self.steps = [(each, sympy.S(n)) for each, n in steps if n != 0]
        self.schemes = [coarse, *(each for each, _ in self.steps)]
        self.limits = Limits(coarse, self.steps, self.k, self.imaginary, self._power)
        self._size = Abs(z) if self.imaginary else z
        self._held: dict[Symbolic, Symbolic] = {}
        self._bounds: dict[int, RationalBound] = {}

    def closed_form(self, sweeps: int) -> ClosedForm:
        """The row for one relaxation."""
        missing: dict[str, str] = {}

        def attempt(name: str, compute: Callable[[], Found]) -> Found | None:
            try:
                return compute()
            except IntractableError as error:
                missing[name] = str(error)
                return None

        ends = {0: self._limit_zero, oo: self._shown(self.limits.at_infinity(sweeps))}
        factored, term = self._factored_phi(sweeps), self.limits.leading_term()
        extremum = attempt("sup", lambda: self._extremum(sweeps, ends))
        figures = {n: extremum and attempt(n, getattr(extremum, n)) for n in _FIGURES}
        missing |= {} if extremum else dict.fromkeys(_FIGURES, missing["sup"])
        return ClosedForm(
            k=self._plain(self.k),
            sweeps=sweeps,
            stability_function=self._plain(self.fine.stability_function),
            coarse_stability_function=self._plain(self.coarse.stability_function),
            fine_step=self._plain(_step(self.fine, z)),
            ideal_step=self._plain(self._ideal(z)),
            coarse_step=self._plain(_step(self.coarse, self.k * z)),
            phi=self._defined_phi(sweeps) if factored is None else factored,
            factored=factored is not None,
            limit_zero=ends[0],
            limit_infinity=ends[oo],
            leading_term=term and self._plain(term[1]) * z ** term[0],
            exact_points=attempt("exact_points", lambda: self._exact_points),
            decimals=extremum.decimals() if extremum else {},
            missing=missing,
            **figures,
        )

    @property
    def lead_in_step(self) -> Symbolic:
        """One step of the lead-in scheme; None without one."""
        return self.lead_in and self._plain(_step(self.lead_in[0], z))

    @cached_property
    def _pair(self) -> Pair:
        if not self.k.is_Integer or any(each.symbols for each in self.schemes):
            raise IntractableError(SYMBOLIC)
        for each in self.schemes:
            each.check_exact()
        lead_in = (self.lead_in[0].scheme, self.lead_in[1]) if self.lead_in else ()
        return Pair(self.fine.scheme, self.coarse.scheme, int(self.k), *lead_in)

    @cached_property
    def _exact(self) -> ExactPair:
        return ExactPair.of(self._pair)

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self._exact.field, self._exact.irrationals)

    @cached_property
    def _exact_points(self) -> ExactPoints:
        return exact_points(self._exact, self._writer)

    @cached_property
    def _limit_zero(self) -> Symbolic:
        return self._shown(self.limits.at_zero())

    def _bound(self, sweeps: int) -> RationalBound:
        if sweeps not in self._bounds:
            self._bounds[sweeps] = RationalBound.of(self._exact, sweeps, self.imaginary)
        return self._bounds[sweeps]

    def _extremum(self, sweeps: int, ends: dict[Symbolic, Symbolic]) -> Extremum:
        def phi_at(size: Symbolic) -> Symbolic:
            if size in ends:
                return ends[size]
            bits = size.p.bit_length() + size.q.bit_length()
            if self._bound(sweeps).error.degree * bits > _LONGEST_BITS:
                raise IntractableError(TOO_LARGE)
            return self._shown(factored_phi(self._bound(sweeps), self._writer, size).doit())

        digits = Digits(self._pair, sweeps, self.ray, False, PLACING_DIGITS)
        digits.supremum()  # if this fails, so would all three figures, each in its own time
        return Extremum(digits, lambda: self._bound(sweeps), phi_at)

    def _factored_phi(self, sweeps: int) -> Symbolic:
        """φ cancelled and in factors, or None unless that is short."""
        try:
            if self._exact.coincide:
                return sympy.S.Zero
            bound = self._bound(sweeps)
        except IntractableError:
            return None
        terms = sum(len(f) for part in (bound.error, bound.coarse) for f, _ in part.factors)
        if terms > _MAX_FACTORED_TERMS:
            return None
        factored = factored_phi(bound, self._writer, self._size)
        return None if factored.has(sympy.zoo) else factored  # |Ψ| = 1 all along the axis

    def _defined_phi(self, sweeps: int) -> Symbolic:
        point = sympy.I * self._size if self.imaginary else self._size
        ideal, coarse = self._ideal(point), _step(self.coarse, self.k * point)
        return self._plain(phi_formula(ideal, coarse, sweeps))

    def _ideal(self, point: Symbolic) -> Symbolic:
        return sympy.Mul(*(self._power(_step(each, point), n) for each, n in self.steps))

    def _power(self, base: Symbolic, count: Symbolic) -> Symbolic:
        """A power whose exponent is held back if it is large or symbolic, to keep it whole."""
        bits = max(
            (r.p.bit_length() + r.q.bit_length() for r in base.atoms(sympy.Rational)), default=0
        )
        short = count.is_Integer and count <= _LONGEST_POWER and count * bits <= _LONGEST_BITS
        if short or base in (0, 1, -1) or count == 1:
            return base**count
        if count.is_Integer and not (base.is_Add or base.has(z)):
            count = sympy.UnevaluatedExpr(count)  # or even printing would multiply it out
        return base ** self._held.setdefault(count, sympy.Dummy(real=True))

    def _shown(self, value: Symbolic) -> Symbolic:
        """A limit, multiplied out if it is a number in square roots and gets shorter so."""
        if value is None:
            return None
        if value.is_number and value.is_finite and not value.has(sympy.CRootOf, sympy.Function):
            value = min(tidy(value), value, key=lambda form: len(str(form)))
        return self._plain(value)

    def _plain(self, value: Symbolic) -> Symbolic:
        """With the exponents put back, and in symbols that carry no assumptions."""
        plain = {self.k: K} if self.k.is_Dummy else {}
        symbols = (s for each in [self.fine, *self.schemes] for s in each.symbols.values())
        plain |= {symbol: sympy.Symbol(symbol.name) for symbol in symbols}
        plain |= {held: count.xreplace(plain) for count, held in self._held.items()}
        if not value.free_symbols & plain.keys():
            return value
        with sympy.evaluate(False):
            return value.xreplace(plain)


def phi_formula(ideal: Symbolic, coarse: Symbolic, sweeps: int) -> Symbolic:
    """|F|^ν |Ψ − F| / (1 − |Ψ|), as `two_level.phi` computes it."""

    def bars(value: Symbolic) -> Symbolic:
        return Abs(value, evaluate=False)

    return bars(ideal) ** sweeps * bars(coarse - ideal) / (1 - bars(coarse))


def _step(scheme: SymbolicScheme, point: Symbolic) -> Symbolic:
    return scheme.stability_function.xreplace({z: -point})
