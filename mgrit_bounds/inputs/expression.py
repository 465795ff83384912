"""A reader for arithmetic expressions. Its input is data and is never run as code.

sum     = product {("+" | "-") product}
product = ratio {("*" | "/") ratio}
ratio   = signed {"//" signed}
signed  = {"+" | "-"} atom [("**" | "^") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")" | "√" atom

`//` is Julia's exact division. Where products may be implied, as in 2γ, the `*` is optional
before anything but a number.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, Protocol, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import suggestion
from mgrit_bounds.inputs.text import plain, quoted

Value: TypeAlias = Any
"""A number of whichever arithmetic is in use: flint's, sympy's or numpy's. They share no type."""
Symbolic: TypeAlias = Any
"""A sympy expression. Sympy has no type annotations."""

MAX_LENGTH = 2000
MAX_DEPTH = 30
MAX_DIGITS = 400
FUNCTIONS = {"sqrt": 1, "cbrt": 1, "sin": 1, "cos": 1, "root": 2}
"""The functions of a tableau entry, each with its number of arguments."""
ROOT_VARIABLE = "x"

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|//|\S")
_TYPESET = str.maketrans(
    {"–": "-", "×": "*", "·": "*", "⋅": "*", "⁄": "/", "∕": "/", "π": "pi", "²": "^2", "³": "^3"}
)
_VULGAR_FRACTION = re.compile("(?<![0-9])[¼-¾⅐-⅞]")
_ROOT_SIGNS = {"√": "sqrt", "∛": "cbrt"}


class Arithmetic(Protocol):
    """Values with + − * /, and what operators alone cannot do."""

    def number(self, literal: str) -> Value: ...
    def divide(self, numerator: Value, denominator: Value) -> Value: ...
    def power(self, base: Value, exponent: Value) -> Value: ...
    def call(self, function: str, *arguments: Value) -> Value: ...
    def root(self, polynomial: Callable[[Value], Value], guess: Value) -> Value: ...
    def vetted(self, value: Value) -> Value: ...


@dataclass(frozen=True)
class Expression:
    """A node of a parsed expression."""

    kind: Literal["number", "name", "sum", "product", "power", "call"]
    text: str = ""
    """The literal or name; for a sum or product, the operator before each operand."""
    operands: tuple["Expression", ...] = ()

    @property
    def names(self) -> frozenset[str]:
        """The variables that `evaluate` needs values for."""
        if self.kind == "name":
            return frozenset([self.text])
        inner = [operand.names for operand in self.operands]
        if self.kind == "call" and self.text == "root":
            inner[0] -= {ROOT_VARIABLE}
        return frozenset().union(*inner)

    def nodes(self) -> Iterator["Expression"]:
        """This node and all below it."""
        yield self
        for operand in self.operands:
            yield from operand.nodes()

    def __str__(self) -> str:
        """Text that `parse` reads as the same number, with every literal as it was typed."""
        if self.kind in ("number", "name") or not self.operands:
            return self.text
        if self.kind == "call":
            return f"{self.text}({', '.join(map(str, self.operands))})"
        looser = {"sum": ["sum"], "product": ["sum", "product"]}.get(
            self.kind, ["sum", "product", "power"]
        )
        parts = [f"({each})" if each.kind in looser else str(each) for each in self.operands]
        if self.kind == "power":
            return "**".join(parts)
        first = self.operands[0]
        if first.kind == "sum" and len(first.operands) == 1 and self.text[0] != "-":
            parts[0] = str(first)  # a leading sign needs no brackets
        gap = " " if self.kind == "sum" else ""
        rest = (
            gap + sign + gap + part for sign, part in zip(self.text[1:], parts[1:], strict=True)
        )
        return ("-" if self.text[0] == "-" else "") + parts[0] + "".join(rest)

    def evaluate(self, arithmetic: Arithmetic, values: Mapping[str, Value]) -> Value:
        """The value in an arithmetic, which raises ArithmeticError where there is none."""
        if self.kind == "number":
            return arithmetic.number(self.text)
        if self.kind == "name":
            return values[self.text]
        if self.kind == "call" and self.text == "root":
            polynomial, guess = self.operands
            return arithmetic.root(
                lambda x: polynomial.evaluate(arithmetic, {**values, ROOT_VARIABLE: x}),
                guess.evaluate(arithmetic, values),
            )
        operands = [operand.evaluate(arithmetic, values) for operand in self.operands]
        if self.kind == "call":
            return arithmetic.call(self.text, *operands)
        if self.kind == "power":
            return arithmetic.power(*operands)
        result = -operands[0] if self.text[0] == "-" else operands[0]
        for operator, operand in zip(self.text[1:], operands[1:], strict=True):
            if operator == "/":
                result = arithmetic.divide(result, operand)
            elif operator == "*":
                result = result * operand
            else:
                result = result + operand if operator == "+" else result - operand
        return result


def parse(
    text: str, origin: str, functions: Mapping[str, int] = FUNCTIONS, *, implied: bool = False
) -> Expression:
    """Read an expression. `origin` names the file and entry, or the option, in messages.

    `implied` admits products without a `*`, as papers and Julia write them.
    """
    return _Parser(text, origin, functions, implied).whole()


def _joined(kind: Literal["sum", "product"], signs: str, operands: list[Expression]) -> Expression:
    return Expression(kind, signs, tuple(operands)) if len(operands) > 1 else operands[0]


class _Parser:
    def __init__(self, text: str, origin: str, functions: Mapping[str, int], implied: bool) -> None:
        self.text, self.origin, self.functions, self.implied = text, origin, functions, implied
        if len(text) > MAX_LENGTH:
            self.fail(f"is longer than {MAX_LENGTH} characters. Shorten it")
        text = _VULGAR_FRACTION.sub(lambda x: f"({unicodedata.normalize('NFKC', x[0])})", text)
        self.tokens: list[str] = _TOKEN.findall(plain(text).translate(_TYPESET))[::-1]
        self.depth = 0

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {quoted(self.text)} {cause}.")

    def take(self, *expected: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in expected else ""

    def unexpected(self) -> NoReturn:
        if not self.tokens:
            self.fail("ends too early. Complete the expression")
        token = self.tokens[-1]
        if token == ",":
            self.fail("has an unexpected comma. Write decimals with a point")
        if token[0].isalnum() or token == "(":
            self.fail(f"lacks an operator before {quoted(token)}. Write products with *")
        allowed = ", ".join(self.functions)
        self.fail(f"has an unexpected {quoted(token)}. Use numbers, + - * / ^, pi, {allowed}")

    def whole(self) -> Expression:
        expression = self.sum()
        if self.tokens:
            self.unexpected()
        return expression

    def sum(self) -> Expression:
        signs, terms = "+", [self.product()]
        while sign := self.take("+", "-"):
            signs += sign
            terms.append(self.product())
        return _joined("sum", signs, terms)

    def product(self) -> Expression:
        signs, factors = "*", [self.ratio()]
        while sign := self.take("*", "/") or self.implied_sign(signs[-1]):
            signs += sign
            factors.append(self.ratio())
        return _joined("product", signs, factors)

    def implied_sign(self, previous: str) -> str:
        token = self.tokens[-1] if self.tokens else ""
        if token not in _ROOT_SIGNS and not (
            self.implied and (token == "(" or token.isidentifier())
        ):
            return ""
        if previous == "/":
            self.fail("does not show where its denominator ends. Add brackets or a *")
        return "*"

    def ratio(self) -> Expression:
        parts = [self.signed()]
        while self.take("//"):
            parts.append(self.signed())
            self.implied_sign("/")
        return _joined("product", "*" + "/" * (len(parts) - 1), parts)

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"is nested more than {MAX_DEPTH} deep. Simplify it")
        if sign := self.take("+", "-"):
            expression = Expression("sum", sign, (self.signed(),))
        else:
            expression = self.atom()
            if self.take("**", "^"):
                expression = Expression("power", "", (expression, self.signed()))
        self.depth -= 1
        return expression

    def atom(self) -> Expression:
        if self.take("("):
            return self.closed([self.sum()])[0]
        if sign := self.take(*_ROOT_SIGNS):
            if self.tokens and self.tokens[-1] in _ROOT_SIGNS:
                self.unexpected()
            return Expression("call", _ROOT_SIGNS[sign], (self.atom(),))
        token = self.tokens[-1] if self.tokens else ""
        if re.match(r"\.?[0-9]", token):
            return self.number(self.tokens.pop().lower().replace("d", "e"))
        if not token.isidentifier():
            self.unexpected()
        self.tokens.pop()
        if self.take("("):
            return self.call(token)
        return Expression("call" if token == "pi" else "name", token)

    def number(self, literal: str) -> Expression:
        digits, _, exponent = literal.partition("e")
        if len(digits) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
            self.fail(f"has a number of more than {MAX_DIGITS} digits. Shorten it")
        return Expression("number", literal)

    def call(self, name: str) -> Expression:
        if name not in self.functions:
            hint = suggestion(name, self.functions).rstrip(".")
            self.fail(f"calls the unknown function {quoted(name)}. {hint}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        if len(arguments) != self.functions[name]:
            self.fail(f"gives {name} {len(arguments)} argument(s). Give {self.functions[name]}")
        return Expression("call", name, self.closed(arguments))

    def closed(self, contents: list[Expression]) -> tuple[Expression, ...]:
        if not self.take(")"):
            self.unexpected()
        return tuple(contents)
