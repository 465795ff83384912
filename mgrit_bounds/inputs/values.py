"""Option values, typed as text (`1/4096`, `2*pi/64`, `2,4,8`, `2..64`) or passed from Python."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import SupportsFloat, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import plain, quoted

Number: TypeAlias = str | SupportsFloat
Numbers: TypeAlias = Number | Iterable[Number]

MAX_LIST = 10_000
_DECIMAL = r"[+-]?(?:\d{1,400}\.?\d{0,400}|\.\d{1,400})(?:[eE][+-]?\d{1,3})?"
_POWER = re.compile(rf"({_DECIMAL})(?:\s*(?:\^|\*\*)\s*([+-]?\d{{1,3}}))?")
_COMMA = re.compile(r",(?![^(),]*\))")  # not the one in root(x**2 - 2, 1.4)
_RANGE = re.compile(r"(.+?)\.\.(?!\.)([^:]+)(?::(.+))?")


def fraction(
    value: object,
    option: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
) -> Fraction:
    """The exact value of a finite number or of an expression.

    A float counts as the decimal that it prints as, and so does an irrational expression.
    """
    try:
        exact = _exact(plain(str(value)), option)
        rounded = float(exact)
        if exact and not rounded:
            raise OverflowError
    except ZeroDivisionError:
        raise InputError(f"{option}: {quoted(value)} divides by zero. Correct it.") from None
    except OverflowError:
        raise InputError(f"{option}: {quoted(value)} is out of range. Rescale it.") from None
    except ValueError:
        raise InputError(
            f"{option}: {quoted(value)} is not a finite number. "
            "Write it like 0.25, 1e-3, 1/4096 or 2*pi/64."
        ) from None
    except ArithmeticError as error:
        raise InputError(f"{option}: {quoted(value)} {error}. Correct it.") from None
    _check_range(rounded, value, option, least, above, most)
    return exact


def number(
    value: object,
    option: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    infinite: bool = False,
) -> float:
    """A number within the given limits; `infinite` admits `inf`."""
    if infinite and str(value).strip().lower() in {"inf", "+inf", "infinity", "∞", "oo"}:
        return math.inf
    return float(fraction(value, option, least=least, above=above, most=most))


def integer(
    value: object, option: str, *, least: int | None = None, most: int | None = None
) -> int:
    """A whole number within the given limits. `1e6` and `2^10` are whole numbers."""
    exact = fraction(value, option, least=least, most=most)
    if exact.denominator != 1:
        raise InputError(f"{option}: {quoted(value)} is not a whole number. Round it.")
    return exact.numerator


def words(value: object, option: str) -> list[object]:
    """The items of a comma-separated text or of a Python sequence; never empty."""
    if isinstance(value, str):
        items: list[object] = [item.strip() for item in _COMMA.split(value) if item.strip()]
    elif isinstance(value, Iterable) and getattr(value, "ndim", None) != 0:
        items = [
            word
            for item, _ in zip(value, range(MAX_LIST + 1), strict=False)
            for word in (words(item, option) if isinstance(item, str) else [item])
        ]
    else:
        items = [value]
    if not items:
        raise InputError(f"{option}: the list is empty. Give at least one value.")
    _check_length(len(items), option)
    return items


def fractions(
    value: object,
    option: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
) -> list[Fraction]:
    """A list of exact numbers. `a..b` counts in steps of 1, and `a..b:n` spaces n values evenly."""
    values: list[Fraction] = []
    for item in words(value, option):
        span = _RANGE.fullmatch(item) if isinstance(item, str) else None
        ends = [span[1], span[2]] if span else [item]
        first, *last = (fraction(end, option, least=least, above=above, most=most) for end in ends)
        values += _span(first, last[0], span[3], option) if span else [first]
        _check_length(len(values), option)
    return values


def numbers(
    value: object,
    option: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
) -> list[float]:
    """As `fractions`, rounded to floats."""
    return [float(x) for x in fractions(value, option, least=least, above=above, most=most)]


def integers(
    value: object, option: str, *, least: int | None = None, most: int | None = None
) -> list[int]:
    """As `fractions`, for whole numbers."""
    values = fractions(value, option, least=least, most=most)
    return [integer(x if x.denominator == 1 else float(x), option) for x in values]


def _exact(text: str, option: str) -> Fraction:
    parts = [_POWER.fullmatch(part.strip()) for part in text.split("/", 1)]
    if not all(parts):
        return _evaluated(text, option)
    numerator, *denominator = (_power(part) for part in parts if part)
    return numerator / math.prod(denominator)


def _evaluated(text: str, option: str) -> Fraction:
    # Imported here, so that plain numbers do not wait for flint.
    from mgrit_bounds.inputs.balls import Balls, precise, short_fraction
    from mgrit_bounds.inputs.expression import parse

    if not re.search(r"[-+*/^(√×·π¼-¾⅐-⅞]|pi", text):
        raise ValueError(text)
    expression = parse(text, option, implied=True)
    if expression.names:
        raise ValueError(text)
    value = precise(lambda: Balls().vetted(expression.evaluate(Balls(), {})))()
    exact = short_fraction(value)
    return Fraction(repr(float(value))) if exact is None else exact


def _power(match: re.Match[str]) -> Fraction:
    magnitude = abs(Fraction(match[1])) ** int(match[2] or 1)
    return -magnitude if match[1].startswith("-") else magnitude


def _span(first: Fraction, last: Fraction, count: str | None, option: str) -> list[Fraction]:
    if last < first:
        raise InputError(f"{option}: the range runs backwards. Put the smaller end first.")
    if count is not None:
        steps = integer(count, f"{option} (values in the range)", least=2, most=MAX_LIST) - 1
        return [first + (last - first) * j / steps for j in range(steps + 1)]
    if (last - first).denominator != 1:
        raise InputError(
            f"{option}: steps of 1 do not lead from {float(first):g} to {float(last):g}. "
            f"Say how many values, as in {float(first):g}..{float(last):g}:20."
        )
    _check_length(int(last - first) + 1, option)
    return [first + j for j in range(int(last - first) + 1)]


def _check_length(length: int, option: str) -> None:
    if length > MAX_LIST:
        raise InputError(f"{option}: more than {MAX_LIST:,} values. Give fewer.")


def _check_range(
    x: float,
    typed: object,
    option: str,
    least: float | None,
    above: float | None,
    most: float | None,
) -> None:
    if least is not None and x < least:
        raise InputError(f"{option}: {quoted(typed)} is too small. Give at least {least:,.15g}.")
    if above is not None and x <= above:
        raise InputError(f"{option}: {quoted(typed)} is too small. Give more than {above:,.15g}.")
    if most is not None and x > most:
        raise InputError(f"{option}: {quoted(typed)} is too large. Give at most {most:,.15g}.")
