"""Every method of nodepy and qmat through `mb.scheme` and `mb.bound`, against their own figures.

The script runs itself again in .venv-peers, where those two are installed.
"""

import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from itertools import product

import numpy as np
from environments import interpreter
from measure import finish, report

import mgrit_bounds as mb

PACKAGES = ["--editable", ".", "nodepy", "six", "qmat"]
POINTS = [-0.3, -2.0, 0.5j, -1 + 2j]
AGREEMENT = 1e-9


def nodepy_methods():
    """Each method with its label, their order and their R at POINTS."""
    from nodepy import runge_kutta_method as rk

    methods = rk.loadRKM("All")
    families = {rk.SSPRK2: (2, 10), rk.SSPRK3: (4, 9), rk.SSPIRK2: (3,), rk.SSPIRK3: (3,)}
    families |= {rk.RKC1: (5, 10), rk.RKC2: (5, 10), rk.extrap: (3, 4), rk.DC: (2, 3)}
    methods |= {f"{f.__name__}({n})": f(n) for f, sizes in families.items() for n in sizes}
    for name, method in methods.items():
        numeric = method.__num__()
        P, Q = numeric.stability_function(mode="float")
        yield name, method, numeric.order(), [P(z) / Q(z) for z in POINTS]


def qmat_methods():
    from qmat.qcoeff.butcher import RK_SCHEMES
    from qmat.qcoeff.collocation import Collocation

    methods = {kind.__name__: kind() for kind in RK_SCHEMES.values()}
    kinds = ("LEGENDRE", "EQUID"), ("GAUSS", "RADAU-RIGHT", "RADAU-LEFT", "LOBATTO")
    for settings in product((2, 3, 5), *kinds):
        methods[f"Collocation{settings}"] = Collocation(*settings)
    for name, method in methods.items():
        yield name, method, method.order, [method.solveDahlquist(z, 1, 1, 1)[-1] for z in POINTS]


def compare(library, methods):
    count, orders, functions, refused = 0, 0, 0, 0
    for name, method, their_order, their_values in methods:
        count += 1
        try:
            scheme = mb.scheme(method)
            for axis in ("real", "imag"):
                mb.bound(method, k=4, axis=axis)
        except mb.InputError as error:
            refused += 1
            print(f"  {name}: refused: {error}")
            continue
        values = [complex(scheme.stability_function.evalf(30).subs("z", z)) for z in POINTS]
        gap = np.abs(np.subtract(values, their_values)).max()
        if scheme.order != their_order:
            orders += 1
            linear = scheme.rational.order
            print(f"  {name}: order {scheme.order} (linear {linear}), theirs {their_order}")
        if gap > AGREEMENT:
            functions += 1
            print(f"  {name}: R differs by {gap:.1e}; rounded: {scheme.rounded}")
    report(f"{library} {version(library)}: methods", count)
    report("  refused", refused, at_most=0)
    report("  with another order", orders)
    report(f"  with R off by more than {AGREEMENT:g}", functions)


def main():
    if not (find_spec("nodepy") and find_spec("qmat")):
        sys.exit(subprocess.run([interpreter("peers", PACKAGES), __file__]).returncode)
    compare("nodepy", nodepy_methods())
    compare("qmat", qmat_methods())
    finish()


if __name__ == "__main__":
    main()
