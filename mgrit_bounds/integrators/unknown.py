"""What to say about a name that the catalogue lacks.

Names of methods differ by one letter or digit, so the nearest name is often another method.
"""

import difflib
import re
from collections.abc import Mapping

from mgrit_bounds.inputs.names import normalised

_OWN_FILE = "Give its Butcher tableau in a file."
_OWN_STEPS = "Give the matrices of the steps with --fine-step and --coarse-step."
_OTHER_METHODS = {
    r"s?bdf\d*|ndf\d*|gear\d*|ode15[si]|[qf][bn]df\d*": (
        f"BDF methods past the first (bdf1) are multistep methods. {_OWN_STEPS}"
    ),
    r"adams.*|(ab|am|abm|cnab)\d*|ode113": f"Adams methods are multistep methods. {_OWN_STEPS}",
    r"lsod[ae]|c?vode.*": f"It is a code for multistep methods. {_OWN_STEPS}",
    r"newmark.+|.+verlet|centraldiff.*": (
        "With --second-order, give newmark:beta=1/4,gamma=1/2 or central-difference."
    ),
    r"hht.*|generali[sz]edalpha|wilson.*": (
        "The catalogue has newmark for --second-order. For this method, give the matrices of its "
        "steps with --fine-step and --coarse-step."
    ),
    r"rosenbrock.*|ros\d.*|rodas.*|ode23s": (
        "Rosenbrock methods are linearly implicit, and have no Butcher tableau. On a linear "
        "problem one steps like the tableau with A = (αᵢⱼ + γᵢⱼ), which you can give in a file."
    ),
    r"etd.*|exp(rk|onential).*": "For the exponential itself, give exact.",
    r"euler": "Say which: backward-euler or forward-euler.",
    r"rk2|rk22|modifiedeuler": "Several methods have this name. heun is one; for another, "
    "give its Butcher tableau in a file.",
    r"rk(23|32|f\d*)|ode(23|78|89)|dop853|(tsit|bs|vern|kvaerno)\d+|explicitmidpoint"
    r"|(fehlberg|cashkarp|bogacki|ralston|verner|merson).*": (
        f"It is a Runge–Kutta method that the catalogue lacks. {_OWN_FILE}"
    ),
}
# For each family: the names that people form in it, and how its names in the catalogue begin.
_FAMILIES = {
    r"imex.*|ar[sk]\d.*|kencarp\d*": ("imex", "ars", "ark"),
    r"e?s?dirk\d*": ("sdirk", "esdirk"),
    r"gauss(legendre)?\d*": ("gauss",),
    r"radau(i+a?)?\d*": ("radau",),
    r"lobatto(i+[a-z]?)?\*?\d*": ("lobatto",),
    r"(ssp|tvd|e|ls)?rk\d*|heun\d+|(dopri|dp|dormandprince)\d+": ("heun", "ssprk", "rk", "dormand"),
}
_LIKENESS = 0.8


def explanation(name: str, spellings: Mapping[str, str]) -> str:
    """What the name is, or which it misspells. `spellings` maps names and aliases to names."""
    typed = normalised(name)[:100]
    for pattern, sentence in _OTHER_METHODS.items():
        if re.fullmatch(pattern, typed):
            return sentence
    names = list(dict.fromkeys(spellings.values()))
    for pattern, stems in _FAMILIES.items():
        if re.fullmatch(pattern, typed):
            members = ", ".join(each for each in names if each.startswith(stems))
            return f"Of this kind the catalogue has {members}. For another, give a tableau file."
    # A misspelling keeps its digits and about its length. More letters name another method.
    alike = {
        normalised(known): known
        for known in spellings
        if _digits(known) == _digits(typed) and abs(len(normalised(known)) - len(typed)) <= 1
    }
    for nearest in difflib.get_close_matches(typed, alike, n=1, cutoff=_LIKENESS):
        return f"Did you mean {alike[nearest]}?"
    return f"Choose from {', '.join(names)}."


def _digits(name: str) -> str:
    return re.sub(r"\D", "", name)
