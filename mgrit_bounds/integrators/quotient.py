"""An expression in z as a quotient of two polynomials, with coefficients in any arithmetic."""

from collections import Counter
from collections.abc import Mapping
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

from mgrit_bounds.inputs.balls import Balls
from mgrit_bounds.inputs.expression import Arithmetic, Expression, Value
from mgrit_bounds.integrators.entries import MAX_STAGES

VARIABLE = "z"


class NotRationalError(ArithmeticError):
    """z stands in a function, in an exponent, or under a power that is not whole."""


class _Term(NamedTuple):
    """A polynomial over a product of the divisors that were typed, each with its power.

    Keeping the divisors apart gives a sum of partial fractions its least denominator.
    """

    top: list[Value]
    divisors: Counter[Expression]


class Expansion:
    """Multiplies out. `known` holds the parameters in the arithmetic, and `balls` as balls."""

    def __init__(
        self, arithmetic: Arithmetic, known: Mapping[str, Value], balls: Mapping[str, Value]
    ) -> None:
        self.arithmetic, self.known, self.balls = arithmetic, known, balls
        self.zero, self.one = arithmetic.number("0"), arithmetic.number("1")
        self._divisors: dict[Expression, list[Value]] = {}

    def quotient(self, expression: Expression) -> tuple[list[Value], list[Value]]:
        """The numerator and the denominator by rising powers of z. They may share a factor."""
        top, divisors = self._power(expression, 1)
        return top, self._expanded(divisors)

    def _power(self, node: Expression, n: int) -> _Term:
        if VARIABLE not in node.names:
            value = self.arithmetic.vetted(node.evaluate(self.arithmetic, self.known))
            power = self.arithmetic.power(value, self.one * n) if n != 1 else value
            return _Term([power], Counter())
        if node.kind == "power":
            return self._power(node.operands[0], n * self._whole(node.operands[1]))
        if node.kind == "product":
            signed = zip(node.text, node.operands, strict=True)
            terms = [self._power(each, -n if sign == "/" else n) for sign, each in signed]
            tops, divisors = zip(*terms, strict=True)
            return _Term(reduce(self._times, tops), sum(divisors, Counter()))
        if node.kind == "call":
            raise NotRationalError
        _check_degree(abs(n))
        top, below = self._sum(node) if node.kind == "sum" else ([self.zero, self.one], Counter())
        if n < 0:
            self._divisors[node] = top
            top, below = self._expanded(below), Counter([node])
        powers = Counter({divisor: abs(n) * count for divisor, count in below.items()})
        return _Term(reduce(self._times, [top] * abs(n), [self.one]), +powers)

    def _sum(self, node: Expression) -> _Term:
        terms = [self._power(each, 1) for each in node.operands]
        common = reduce(Counter.__or__, (term.divisors for term in terms))
        total: list[Value] = []
        for sign, (top, divisors) in zip(node.text, terms, strict=True):
            added = self._times(top, self._expanded(common - divisors))
            pairs = zip_longest(total, added, fillvalue=self.zero)
            total = [x + y if sign == "+" else x - y for x, y in pairs]
        return _Term(total, common)

    def _whole(self, exponent: Expression) -> int:
        if VARIABLE in exponent.names:
            raise NotRationalError
        value = Balls().vetted(exponent.evaluate(Balls(), self.balls))
        if not (value - (whole := round(float(value)))).contains(0):
            raise NotRationalError
        return whole

    def _expanded(self, divisors: Counter[Expression]) -> list[Value]:
        _check_degree(divisors.total())
        return reduce(self._times, map(self._divisors.__getitem__, divisors.elements()), [self.one])

    def _times(self, first: list[Value], second: list[Value]) -> list[Value]:
        _check_degree(len(first) + len(second) - 2)
        product = [self.zero] * (len(first) + len(second) - 1)
        for i, x in enumerate(first):
            for j, y in enumerate(second):
                product[i + j] = product[i + j] + x * y
        return product


def _check_degree(degree: int) -> None:
    if degree > MAX_STAGES:
        raise OverflowError(f"has a degree over {MAX_STAGES}, the limit, once it is multiplied out")
