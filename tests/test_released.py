"""Programs and files made for a release keep working. Its record is in tests/data/released/."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import surface
import sympy

import mgrit_bounds as mb

FOLDER = Path(__file__).parent / "data" / "released"
RECORDS = [json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))]
# Where a maximum lies is known only to the root of the precision of its value.
PLACES = {"argmax", "omega", "theta", "norm"}
# Figures that a release had wrong. The tests of their commands hold the right values.
CORRECTED = {"waveform": {"predicted"}}


def recorded(section):
    entries = [entry for record in RECORDS for entry in record[section].items()]
    return pytest.mark.parametrize(("name", "released"), entries, ids=[n for n, _ in entries])


@recorded("options")
def test_options_stay(name, released):
    now = surface.options()[name]
    for spelling, option in released.items():
        assert now[spelling]["flag"] == option["flag"], spelling
    required = {spelling for spelling, option in now.items() if option["required"]}
    assert required <= {spelling for spelling, option in released.items() if option["required"]}


@recorded("parameters")
def test_parameters_stay(name, released):
    now = surface.parameters(surface.callables()[name])
    assert now["positional"][: len(released["positional"])] == released["positional"]
    assert set(released["keywords"]) <= set(now["keywords"])
    assert set(now["required"]) <= set(released["required"])


@recorded("members")
def test_members_stay(name, released):
    assert set(released) <= set(surface.members()[name])


def assert_holds(now, released, key):
    if isinstance(released, dict):
        for inner, value in released.items():
            assert_holds(now[inner], value, inner)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_holds(*pair, key)
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-4 if key in PLACES else 1e-7, abs=1e-13), key
    else:
        assert now == released, key


@recorded("answers")
def test_answers_stay(name, released):
    now = surface.answer(name)
    for row, old in zip(now["rows"], released["rows"], strict=True):
        assert set(old.get("aliases", [])) <= set(row.get("aliases", []))
        row |= {key: old.get(key) for key in ("aliases", *CORRECTED.get(now["command"], ()))}
    assert_holds(now, released, name)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_tableau_files_open(path):
    stored, catalogued = mb.scheme(path), mb.scheme(path.stem)
    assert (stored.name, stored.order) == (catalogued.name, catalogued.order)
    np.testing.assert_array_equal(stored.tableau.A, catalogued.tableau.A)
    np.testing.assert_array_equal(stored.tableau.b, catalogued.tableau.b)


def test_a_scheme_and_its_tableau_keep_their_attributes():
    scheme = pickle.loads(pickle.dumps(mb.scheme("theta", theta="1/2")))
    z = sympy.Symbol("z")
    assert isinstance(scheme, mb.Scheme)
    assert sympy.simplify(scheme.stability_function - (2 + z) / (2 - z)) == 0
    assert (scheme.name, scheme.order, scheme.rounded) == ("theta:theta=1/2", 2, False)
    assert (scheme.a_stable, scheme.l_stable, scheme.r_infinity) == (True, False, -1)
    assert (scheme.real_limit, scheme.imag_limit) == (np.inf, np.inf)
    midpoint = mb.scheme(mb.Tableau([["1/2"]], [1], c=[0.5], name="mine", order=2, source="me"))
    assert (midpoint.stages, midpoint.stage_order, midpoint.stiffly_accurate) == (1, 1, False)
    tableau = midpoint.tableau
    assert (tableau.name, tableau.source, tableau.stages) == ("mine", "me", 1)
    assert (tableau.A.tolist(), tableau.b.tolist(), tableau.c.tolist()) == ([[0.5]], [1], [0.5])
    exact = mb.scheme("exact")
    assert (exact.tableau, exact.stages, exact.stage_order) == (None, None, None)


def test_a_scheme_can_be_built_from_a_name_and_a_tableau():
    scheme = mb.Scheme("mine", mb.Tableau([[1]], [1]))
    row = mb.bound(scheme, k=2, relax="F").rows[0]
    assert (row["fine"], row["sup"]) == ("mine", pytest.approx(0.125))
    assert mb.Scheme("exponential", None).order == np.inf


def test_a_result_keeps_its_members():
    result = mb.table(schemes=["backward-euler"], k=[4, 2], relax="F", nt=16)
    assert isinstance(result, mb.Result)
    assert [row["k"] for row in result.rows] == [4, 2]
    assert all(type(row) is dict for row in result.rows)
    assert result.failed is False
    assert json.loads(result.render("json"))["notes"] == list(result.notes)
    assert all(isinstance(note, str) for note in result.notes)
    with pytest.raises(AttributeError):
        result.rows = []


def test_a_list_of_k_gives_the_solver_its_levels():
    options = {"relax": "F", "cycle": "F", "theta": [1.0], "c_weight": 1, "correction_weight": 1}
    options |= {"guess": "random", "seed": 1, "tol": 1e-8, "atol": 0, "max_iterations": 30}
    options |= {"divergence": 1e6, "residual_after_sweeps": True, "callback": lambda *_: None}
    run = mb.solvers.solve("backward-euler", np.ones(1), nt=32, dt=0.1, k=[4, 2], **options)
    assert run.steps_per_level == (32, 8, 4)
    assert run.converged


def test_derive_and_lfa_keep_their_further_members():
    derived = mb.derive("backward-euler", k=2, relax="F")
    assert derived.sup == derived.forms[0].sup == sympy.Rational(1, 8)
    result = mb.lfa("semi-lagrangian:order=1", cfl=0.8, k=2, relax="F", nx=16)
    assert isinstance(result.symbols(), mb.SymbolMatrices)
    assert result.symbols(0.5, 0.1, row=0).iteration.shape == (2, 2)


def test_bad_input_is_a_value_error():
    assert issubclass(mb.InputError, ValueError)
    with pytest.raises(mb.InputError):
        mb.bound("sdirk22", k=0)
