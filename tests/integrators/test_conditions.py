import math
from fractions import Fraction

import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators import conditions


def extrapolated_midpoint(order):
    """Gragg's rule with 2, 4, ... steps, extrapolated to that order, as one explicit tableau."""
    counts = range(2, order + 1, 2)
    zeros = [Fraction(0)] * (1 + sum(n - 1 for n in counts))
    A, b = [zeros], zeros
    for n in counts:
        old, new = zeros, [Fraction(1, n), *zeros[1:]]
        for _ in range(n - 1):
            old, new = new, [x + Fraction(2, n) * (j == len(A)) for j, x in enumerate(old)]
            A.append(old)
        weight = math.prod(Fraction(n * n, n * n - m * m) for m in counts if m != n)
        b = [x + weight * y for x, y in zip(b, new, strict=True)]
    return A, b


@pytest.mark.parametrize("number", [str, float])
def test_an_explicit_method_of_order_ten(number):
    A, b = extrapolated_midpoint(10)
    assert mb.Tableau([list(map(number, row)) for row in A], list(map(number, b))).order == 10


def test_a_defect_that_keeps_the_nodes_shows_in_the_trees():
    A, b = extrapolated_midpoint(10)
    shift = Fraction(1, 10**40)
    A[-1] = [A[-1][0] - shift, A[-1][1] + shift, *A[-1][2:]]
    assert mb.Tableau([list(map(str, row)) for row in A], list(map(str, b))).order == 2


@pytest.mark.parametrize("number", [str, float, "{:.11e}".format])
def test_the_trees_in_doubles_find_the_first_order_that_fails(number):
    A, b = extrapolated_midpoint(10)
    rows = [[number(x if number is str else float(x)) if x else 0 for x in row] for row in [*A, b]]
    samples = mb.Tableau(rows[:-1], rows[-1]).samples
    assert conditions._order_in_doubles(samples, conditions._Stages(samples), 12) == 10
