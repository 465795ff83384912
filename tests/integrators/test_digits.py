import pickle

import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names


def typed(name, format, **keywords):
    exact = mb.scheme(name).tableau
    *A, b, c = ([f"{x:{format}}" for x in row] for row in [*exact.A, exact.b, exact.c])
    return mb.scheme(mb.Tableau(A, b, c=c, **keywords))


def figures(scheme):
    rows = [mb.bound(scheme, k=4, relax="F", axis=axis).rows[0] for axis in ("real", "imag")]
    return [scheme.order, scheme.a_stable, scheme.l_stable, *(row["sup"] for row in rows)]


@pytest.mark.parametrize("name", [name for name in names() if name != "exact"])
def test_few_digits_give_the_exact_figures_or_say_that_they_decide(name):
    expected = figures(mb.scheme(name))
    for digits, style in [(3, "g"), (4, "f"), (5, "f"), (6, "g"), (7, "f")]:
        scheme = typed(name, f".{digits}{style}")
        if not any("decide the answer" in note for note in scheme.notes):
            assert figures(scheme) == pytest.approx(expected, rel=100 * 10.0**-digits)


def test_a_declared_order_makes_short_decimals_count_as_rounded():
    assert typed("radau-iia5", ".4f").order == 1
    scheme = pickle.loads(pickle.dumps(typed("radau-iia5", ".4f", order=5)))
    assert figures(scheme) == pytest.approx(figures(mb.scheme("radau-iia5")), rel=1e-3)
    assert "rounded to 4 digits" in scheme.notes[0]


def test_weights_may_miss_one_by_their_digits_and_no_more():
    A = [[0], [1], [0.25, 0.25]]
    assert mb.scheme(mb.Tableau(A, [0.167, 0.167, 0.667])).order == 3
    with pytest.raises(mb.InputError, match="not 1"):
        mb.Tableau(A, [0.167, 0.167, 0.677])


@pytest.mark.parametrize(
    "given", ["theta:theta=0.55", "tr-bdf2:gamma=0.586", mb.Tableau([[0.375]], [1]), *names()]
)
def test_numbers_that_are_meant_as_typed_get_no_note(given):
    assert mb.scheme(given).notes == ()


@pytest.mark.parametrize(
    ("A", "b", "c"),
    [
        ([[0.5, 0], [0.5, 0]], [0.5, 0.5], [0, 1]),
        ([[0.5, 0.5], [-0.5, 0.5]], [0.5, 0.5], [0, 1]),
        ([[1]], [1], [0]),
    ],
)
def test_nodes_that_differ_by_design_get_a_note(A, b, c):
    assert "c differs" in mb.scheme(mb.Tableau(A, b, c=c)).notes[0]


@pytest.mark.parametrize("name", ["rk4", "lobatto-iiib4", "dormand-prince5"])
def test_the_nodes_show_any_one_mistyped_entry(name):
    exact = mb.scheme(name).tableau
    for i in range(exact.stages):
        A = exact.A.copy()
        A[i, 0] += 0.125
        with pytest.raises(mb.InputError, match=rf"c\[{i + 1}\] is not the sum"):
            mb.Tableau(A, exact.b, c=exact.c)
