"""A stability function from text, from a TOML file or from a sympy expression."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.expression import FUNCTIONS, ROOT_VARIABLE, Symbolic, parse
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.integrators.entries import read_parameters
from mgrit_bounds.integrators.function import NOT_RATIONAL, FunctionScheme, with_settings
from mgrit_bounds.integrators.quotient import VARIABLE
from mgrit_bounds.integrators.reader import contents, text_field
from mgrit_bounds.integrators.readers.toml import parsed

_KEYS = ("R", "name", "source", "description", "order", "parameters")
_ASSIGNED = r"(?im)^[ \t]*[\"']?{}[\"']?[ \t]*="
_TRANSCENDENTAL = re.compile(r"\b(?:exp|log|ln|tanh?|sinh|cosh|abs)\s*\(|\be\s*(?:\^|\*\*)", re.I)
_ONLY_ARITHMETIC = r"(?=.*z)(?=.*[-+])[-+*/^().\d\sz]+"
_IMAGINARY = {"i", "j", "I", "im"}
_LONGEST_ORIGIN = 60


def read_function(given: object, settings: Mapping[str, object]) -> FunctionScheme | None:
    """The scheme of `R=…`, of a sympy expression or of a file with the key R; else None."""
    if hasattr(given, "as_expr"):
        given = f"R={_written(given.as_expr(), settings)}"
    if not isinstance(given, str | os.PathLike):
        return None
    text = os.fspath(given).strip()
    if os.path.isfile(text):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        found = _from_file(text)
        return found.with_parameters(**settings) if found and settings else found
    if isinstance(given, str) and re.fullmatch(_ONLY_ARITHMETIC, text):
        text = f"R={text}"
    if not isinstance(given, str) or not (head := re.match(r"[Rr]\s*(?:\(\s*\w\s*\))?\s*=", text)):
        return None
    name = with_settings(text, settings)
    origin = name if len(name) <= _LONGEST_ORIGIN and name.isprintable() else quoted(name)
    found = _unchecked(text[head.end() :].strip().strip("\"'"), settings, name, origin)
    used = found.expression.names.union(*(each.names for each in found.constants.values()))
    for unused in sorted(settings.keys() - used):
        raise InputError(f"{origin}: R has no parameter {quoted(unused)}. Leave out the setting.")
    return found.checked()


def _from_file(path: str) -> FunctionScheme | None:
    text = re.sub(r"(?m)^(\s*[Rr])\s*\(z\)", r"\1", contents(path))
    keys = text.partition("[parameters]")[0]
    has_tableau = re.search(_ASSIGNED.format("A") + r"\s*[^\s\d\"'.+-]", keys)
    if not re.search(_ASSIGNED.format("R") + rf".*(?:{VARIABLE}|\"\"\"|''')", keys):
        return None
    if has_tableau and path.lower().endswith(".toml"):
        raise InputError(f"{path}: the file has both R and a tableau. Keep one of them.")
    if has_tableau:
        return None  # a program that computes R from its tableau
    table = parsed(text, path, lenient=True)
    # A parameter may stand outside [parameters].
    mentioned = set(re.findall(r"[^\W\d]\w*", str(list(table.values())))) - set(_KEYS)
    helpers = {key: table.pop(key) for key in list(table) if key in mentioned and key != "r"}
    fields = {choose(key, _KEYS, f"{path}: key"): value for key, value in table.items()}
    listed = fields.get("parameters", {})
    if isinstance(listed, dict):
        for key in sorted(listed.keys() & {*_KEYS, *helpers}):
            raise InputError(f"{path}: {quoted(key)} stands under [parameters]. Keep it above.")
        listed = helpers | listed
    name, source, formula = (
        text_field(fields.get(k, ""), k, path) for k in ("name", "source", "R")
    )
    found = _unchecked(formula, listed, name.strip() or Path(path).stem, path)
    order = integer(fields["order"], f"{path}: order", least=1) if "order" in fields else None
    return replace(found, published=source).checked(order)


def _unchecked(formula: str, parameters: object, name: str, origin: str) -> FunctionScheme:
    if _TRANSCENDENTAL.search(formula):
        raise InputError(f"{origin}: {NOT_RATIONAL}.")
    constants = read_parameters(parameters, origin)
    if VARIABLE in constants:
        raise InputError(f"{origin}: z is the variable of R, and cannot be set. Leave it out.")
    # In z(1 + z), the bracket is a factor. MATLAB's elementwise operators are the plain ones.
    factors = {VARIABLE, *constants}
    formula = re.sub(r"([^\W\d]\w*)\s*(?=\()", lambda x: x[0] + "*" * (x[1] in factors), formula)
    formula = re.sub(r"(?<!\d)\.(?=[*/^])", "", formula)
    expression = parse(formula, origin, FUNCTIONS, implied=True)
    unknown = sorted(expression.names - factors)
    if _IMAGINARY.intersection(unknown):
        raise InputError(
            f"{origin}: R is not real. Give real coefficients, with conjugate terms combined."
        )
    if unknown and VARIABLE not in expression.names:
        raise InputError(f"{origin}: R does not depend on z. Write it in z, like R=1/(1-z).")
    if unknown:
        raise InputError(
            f"{origin}: the name {quoted(unknown[0])} is unknown. Give it a value, as in "
            f"R=…:{unknown[0][:20]}=1/2, or under [parameters] in a file."
        )
    return FunctionScheme(name, expression=expression, origin=origin, constants=constants)


def _written(function: Symbolic, settings: Mapping[str, object]) -> str:
    """A sympy expression as text for the reader. Its one symbol without a value is z."""
    import sympy

    free = [symbol for symbol in function.free_symbols if symbol.name not in settings]
    if len(free) == 1:
        function = function.xreplace({free[0]: sympy.Symbol(VARIABLE)})
    if function.has(sympy.I):
        function = sympy.cancel(sympy.together(function))
    x, root = sympy.Symbol(ROOT_VARIABLE), sympy.Function("root")
    roots = {
        each: root(each.poly.as_expr(x), sympy.Rational(float(each)).limit_denominator(10**4))
        for each in function.atoms(sympy.CRootOf)
        if each.is_real
    }
    return str(sympy.sstr(function.xreplace(roots), full_prec=False, order="rev-lex"))
