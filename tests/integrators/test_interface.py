"""A new kind of integrator is one subclass, and every kind pickles."""

import pickle

import pytest
import sympy

import mgrit_bounds as mb
from mgrit_bounds.inputs.expression import parse
from mgrit_bounds.integrators.polynomials import Polynomials
from mgrit_bounds.integrators.rational_scheme import RationalScheme
from mgrit_bounds.theory.propagators.pair import Pair


class Sdirk22Function(RationalScheme):
    """The stability function of sdirk22, without a tableau."""

    def entries(self, arithmetic, values=None):
        parts = [["1", "sqrt(2) - 1"], ["1", "sqrt(2) - 2", "3/2 - sqrt(2)"]]
        return [[parse(x, self.name).evaluate(arithmetic, {}) for x in part] for part in parts]

    def polynomials(self, entries, algebra, order=0):
        return Polynomials(*entries)


def test_a_bare_stability_function_has_the_properties_of_its_tableau():
    bare, known = Sdirk22Function("bare"), mb.scheme("sdirk22")
    assert (bare.order, bare.l_stable, bare.stages, bare.tableau) == (2, True, None, None)
    assert sympy.simplify(bare.stability_function - known.stability_function) == 0
    assert "A" not in mb.schemes(bare).rows[0]


def test_a_bare_stability_function_is_bounded_certified_and_derived():
    schemes = Sdirk22Function("bare"), "sdirk22"
    options = {"k": 2, "relax": "F"}
    bare, known = (mb.bound(each, **options, certify=True).rows[0] for each in schemes)
    assert bare["certified"]
    assert bare["enclosure"] == pytest.approx(known["enclosure"], rel=1e-9)
    bare, known = (mb.derive(each, **options) for each in schemes)
    assert (bare.phi, bare.leading_term) == (known.phi, known.leading_term)


@pytest.mark.parametrize("name", ["sdirk33", "exact", "theta:theta=0.6666667"])
def test_a_pair_pickles_after_use(name):
    pair = Pair(mb.scheme(name), mb.scheme("gauss4"), 4)
    coarse, notes = pair.modes([0.01, 1, 50]).coarse, pair.fine.notes
    copy = pickle.loads(pickle.dumps(pair))
    assert copy.modes([0.01, 1, 50]).coarse.tolist() == coarse.tolist()
    assert (type(copy.fine), repr(copy.fine)) == (type(pair.fine), repr(pair.fine))
    assert [note.code for note in copy.fine.notes] == [note.code for note in notes]


@pytest.mark.parametrize(
    "study",
    [
        lambda: mb.schemes("sdirk22", "exact"),
        lambda: mb.derive("sdirk33", k=2),
        lambda: mb.derive("gauss4", k="k", axis="imag"),
        lambda: mb.derive("trapezoid", coarse="sdirk23", k=1000),
        lambda: mb.derive("theta", symbolic="theta", k="k"),
    ],
)
def test_a_pickled_result_reads_the_same(study):
    result = study()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.render() == result.render()
    assert copy.note_codes == result.note_codes
    assert all(copy.note_codes)


def test_a_pickled_derivation_plots():
    copy = pickle.loads(pickle.dumps(mb.derive("backward-euler", k=2, relax="F")))
    assert copy.plot().axes[0].lines
