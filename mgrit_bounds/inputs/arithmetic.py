"""Expressions as functions of numpy arrays, for wave speeds and initial data."""

from collections.abc import Callable, Sequence

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import Value, parse
from mgrit_bounds.inputs.text import quoted

_FUNCTIONS = ["sqrt", "cbrt", "sin", "cos", "tan", "tanh", "exp", "log", "abs", "sign"]


class _Arrays:
    def number(self, literal: str) -> Value:
        return np.float64(literal)

    def divide(self, numerator: Value, denominator: Value) -> Value:
        return np.divide(numerator, denominator)

    def power(self, base: Value, exponent: Value) -> Value:
        return np.power(base, exponent)

    def call(self, function: str, *arguments: Value) -> Value:
        return np.pi if function == "pi" else getattr(np, function)(*arguments)

    def root(self, polynomial: Callable[[Value], Value], guess: Value) -> Value:
        raise ArithmeticError("root is not defined for arrays")

    def vetted(self, value: Value) -> Value:
        if not np.isfinite(value).all():
            raise ArithmeticError("is not finite and real everywhere on the grid")
        return value


def array_function(text: str, origin: str, variables: Sequence[str]) -> Callable[..., Real]:
    """A function of `variables`, in that order. It broadcasts, and refuses non-finite values."""
    expression = parse(text, origin, dict.fromkeys(_FUNCTIONS, 1))
    if unknown := sorted(expression.names - set(variables)):
        raise InputError(
            f"{origin}: {quoted(text)} uses the unknown name {quoted(unknown[0])}. "
            f"Write it in {' and '.join(variables)}."
        )

    def function(*arguments: Value) -> Real:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        arithmetic, known = _Arrays(), dict(zip(variables, arrays, strict=True))
        try:
            with np.errstate(all="ignore"):
                values = arithmetic.vetted(expression.evaluate(arithmetic, known))
        except ArithmeticError as error:
            raise InputError(
                f"{origin}: {quoted(text)} {error}. Check its divisions, roots and powers."
            ) from None
        result: Real = values + np.zeros(np.broadcast_shapes(*(array.shape for array in arrays)))
        return result

    return function
