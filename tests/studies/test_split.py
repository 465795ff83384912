"""IMEX pairs in bound, table, verify and advise."""

import pickle

import numpy as np
import pytest
from scipy import linalg, sparse

import mgrit_bounds as mb
from mgrit_bounds.integrators.folder import pair_names
from mgrit_bounds.operators.problems import parse_problem
from mgrit_bounds.theory.propagators import additive as additive_steps
from tests.support import additive, assembled

ADVECTION = {"problem": "advection1d:nx=64,diffusion=0.1", "dt": 1 / 128}
IMPLICIT, EXPLICIT = np.array([0, 0.05, 0.4, 3, 50]), np.array([0, 0.06j, -0.1j, 0.02 + 0.2j, 0.1j])
PAIRED = {"eigenvalues": IMPLICIT, "explicit_eigenvalues": EXPLICIT, "dt": 1}


def line(size):
    """Linear elements for diffusion, and for advection at a speed that varies."""
    K, M = (
        sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(size, size)).toarray()
        for bands in ([-1.0, 2.0, -1.0], [1 / 6, 2 / 3, 1 / 6])
    )
    E = np.linspace(0.2, 0.5, size)[:, None] * (np.eye(size, k=1) - np.eye(size, k=-1))
    return {"matrix": 3 * K, "explicit_matrix": E, "mass": M, "dt": 0.2}


def row(fine, **options):
    return mb.bound(fine, **{"k": 4, "relax": "FCF"} | options).rows[0]


def test_advection_is_explicit_and_diffusion_implicit():
    assert row("ars222", coarse="imex-euler", **ADVECTION)["sup"] == pytest.approx(0.2384757159)


@pytest.mark.parametrize("fine", [*pair_names(), "sdirk33"])
def test_paired_eigenvalues_give_the_worst_assembled_mode(fine):
    modes = zip(IMPLICIT[1:], EXPLICIT[1:], strict=True)
    expected = max(additive.phi(fine, "ars232", x, y, 4, 1) for x, y in modes)
    assert row(fine, coarse="ars232", **PAIRED)["sup"] == pytest.approx(expected, rel=1e-9)


def test_levels_weights_and_all_points_match_the_assembled_cycle():
    def norm(x, y):
        steps = [additive.step("ars443", n * x, n * y).item() for n in (1, 2, 4)]
        return assembled.norm(steps, (2, 2), 21, 1, all_points=True, f_cycle=True, c=1.2)

    options = {"k": 2, "levels": 3, "cycle": "F", "nt": 21, "c_weight": 1.2, "points": "all"}
    expected = max(map(norm, IMPLICIT, EXPLICIT))
    assert row("ars443", **options, **PAIRED)["sup"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("grid", [{}, {"nt": 64, "levels": 3}])
def test_the_limits_are_where_the_bound_passes_one(grid):
    found = row("ars222", **PAIRED, **grid)
    scale = found["explicit_limit"] / found["explicit_zmax"]
    for margin, converges in ((0.999, True), (1.001, False)):
        explicit = {"explicit_eigenvalues": margin * scale * EXPLICIT}
        for change in (explicit, {"dt": margin * found["max_dt"]}):
            assert (row("ars222", **PAIRED | change, **grid)["sup"] < 1) == converges


def test_the_limit_of_many_modes_holds_for_each_of_them():
    random = np.random.default_rng(1)
    implicit, explicit = 10 ** random.uniform(-2, 2, 5000), 0.01j * random.uniform(-1, 1, 5000)
    found = row("ars222", eigenvalues=implicit, explicit_eigenvalues=explicit, dt=1)
    explicit *= found["explicit_limit"] / found["explicit_zmax"]
    at_limit = row("ars222", eigenvalues=implicit, explicit_eigenvalues=explicit, dt=1)
    assert at_limit["sup"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("axis", "degrees"), [("imag", 0), ("real", 0), (60, 40)])
def test_a_range_is_the_top_of_a_dense_lattice(axis, degrees):
    region = {"axis": degrees, "zmin": 0.02, "zmax": 30, "explicit_axis": axis, "relax": "F"}
    found = row("ars222", explicit_zmax=0.05, **region)
    turn = np.exp(1j * np.radians({"imag": 90, "real": 0}.get(axis, axis)))
    x = np.geomspace(0.02, 30, 500)[:, None] * np.exp(1j * np.radians(degrees))
    y = np.outer([turn, turn.conjugate()], np.linspace(0, 0.05, 11)).ravel()
    x, y = (each.ravel() for each in np.broadcast_arrays(x, y))
    lattice = row("ars222", eigenvalues=x, explicit_eigenvalues=y, dt=1, relax="F")
    assert lattice["sup"] * (1 - 1e-9) <= found["sup"] <= lattice["sup"] * 1.001
    at_limit = row("ars222", explicit_zmax=found["explicit_limit"], **region)
    assert at_limit["sup"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["ars222", "ark436l2sa"])
def test_undamped_waves_leave_no_bound_for_an_even_order(name):
    found = row(name, explicit_zmax=1e-3)
    assert (found["sup"], found["explicit_limit"], found["verdict"]) == (np.inf, 0, "diverges")


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize(("fine", "coarse"), [("ars232", "imex-euler"), ("radau-iia3", "ars222")])
def test_matrices_that_do_not_commute_match_the_assembled_norm(fine, coarse, dense, monkeypatch):
    monkeypatch.setattr(additive_steps, "MAX_MATRIX_SYMBOL", 1000 if dense else 0)
    options = line(7)
    inverse = linalg.inv(linalg.cholesky(options["mass"]))
    K, E = (0.2 * inverse.T @ options[key] @ inverse for key in ("matrix", "explicit_matrix"))
    ideal = np.linalg.matrix_power(additive.step(fine, K, E), 4)
    below = np.linalg.matrix_power(additive.step(coarse, 2 * K, 2 * E), 2)
    result = mb.bound(fine, coarse=coarse, coarse_steps=2, k=4, relax="FCF", nt=32, **options)
    # For steps that are only applied, Lanczos stops early and adds the rise that it expects.
    expected = additive.two_level_norm(ideal, below, 8, 1)
    assert result.rows[0]["sup"] == pytest.approx(expected, rel=1e-5 if dense else 1e-3)
    assert "split-matrices" in pickle.loads(pickle.dumps(result)).note_codes


def test_the_explicit_limit_of_two_matrices():
    options = line(7)
    found = row("ars222", **options)
    options["explicit_matrix"] *= found["explicit_limit"] / found["explicit_zmax"]
    assert row("ars222", **options)["sup"] == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("rotated", [False, True])
def test_matrices_that_commute_are_taken_mode_by_mode(rotated):
    problem = "advection1d:nx=12,diffusion=0.1"
    basis = np.linalg.qr(np.random.default_rng(0).random((12, 12)))[0] if rotated else np.eye(12)
    K, E = (basis.T @ (12 * part.matrix(12)) @ basis for part in parse_problem(problem).parts)
    result = mb.bound("ars222", k=4, relax="FCF", matrix=K, explicit_matrix=E, dt=0.02)
    assert "split-modes" in result.note_codes
    assert result.rows[0]["sup"] == pytest.approx(row("ars222", problem=problem, dt=0.02)["sup"])


@pytest.mark.parametrize("fine", ["ars222", "sdirk22"])
def test_dirichlet_rows_leave_both_matrices(fine):
    options = line(8)
    inner = {key: value[1:-1, 1:-1] if key != "dt" else value for key, value in options.items()}
    options["matrix"] = options["matrix"] + np.diag([1e30, *[0] * 6, 1e30])
    found = row(fine, **options)
    assert (found["constrained"], found["sup"]) == (2, pytest.approx(row(fine, **inner)["sup"]))


def test_a_plain_scheme_steps_the_sum():
    options = line(6)
    whole = {"matrix": options["matrix"] + options["explicit_matrix"], "mass": options["mass"]}
    assert row("sdirk22", **options)["sup"] == row("sdirk22", dt=0.2, **whole)["sup"]
    total = row("sdirk22", eigenvalues=IMPLICIT + EXPLICIT, dt=1)
    assert row("sdirk22", **PAIRED)["sup"] == total["sup"]


def test_rhs_negates_both_parts():
    negated = {"eigenvalues": -IMPLICIT, "explicit_eigenvalues": -EXPLICIT, "dt": 1, "rhs": True}
    assert row("ars222", **negated)["sup"] == row("ars222", **PAIRED)["sup"]


@pytest.mark.parametrize("spectrum", [{}, {"problem": "heat1d", "dt": 0.01}])
def test_without_an_explicit_part_a_pair_is_its_implicit_half(spectrum):
    result = mb.bound("ars222", k=4, relax="FCF", **spectrum)
    assert result.rows[0]["sup"] == pytest.approx(row("sdirk22", **spectrum)["sup"])
    assert "no-explicit-part" in result.note_codes


@pytest.mark.parametrize("operator", [ADVECTION, PAIRED, line(9)])
@pytest.mark.parametrize("setup", [{}, {"levels": 3, "k": 2, "lead_in": "imex-euler"}])
def test_the_worst_start_attains_the_prediction(operator, setup):
    options = {"coarse": "ars222", "k": 4, "nt": 64, "guess": "worst", "max_iterations": 3}
    for run in mb.verify("ars443", **options | setup, **operator).rows:
        assert run["agrees"]
        assert run["observed_max"] == pytest.approx(run["predicted"], rel=0.01)


@pytest.mark.parametrize("spectrum", [ADVECTION, line(6), {"zmin": 0.01, "explicit_zmax": 0.02}])
def test_advise_ranks_the_pairs(spectrum):
    search = {"nt": 256, "procs": 64, "levels": 2, "k": 4, "relax": "FCF", "top": 6}
    rows = mb.advise("ars443", **search, **spectrum).rows
    assert {each["coarse"] for each in rows} >= {"ars443", "ars222", "imex-euler"}
    assert {each["coarse"] for each in rows} <= set(pair_names())
    best = rows[0]
    assert (
        best["sup"] == row("ars443", coarse=best["coarse"], k=best["k"], nt=256, **spectrum)["sup"]
    )


def test_a_plain_scheme_is_offered_pairs_only_beside_an_explicit_part():
    search = {"nt": 256, "procs": 64, "levels": 2, "k": 4, "relax": "FCF", "top": 40}
    for spectrum, offered in ((ADVECTION, False), (PAIRED, True)):
        names = {each["coarse"] for each in mb.advise("sdirk22", **search, **spectrum).rows}
        assert bool(names & set(pair_names())) == offered


@pytest.mark.parametrize(
    "spectrum", [ADVECTION, PAIRED, line(5), {"explicit_zmax": 0.1, "zmin": 0.1}]
)
def test_the_plot_is_over_the_plane_of_the_parts(spectrum):
    axes = mb.bound("ars232", k=2, relax="F", **spectrum).plot().axes[0]
    assert (axes.get_xlabel()[:8], axes.get_ylabel()[:8]) == ("implicit", "explicit")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"explicit_axis": "real"}, "largest explicit"),
        ({"explicit_zmax": -1}, "--explicit-zmax|explicit_zmax"),
        ({"explicit_zmax": 1, **ADVECTION}, "with an operator"),
        ({"explicit_matrix": np.eye(2)}, "implicit part too"),
        (PAIRED | {"explicit_eigenvalues": [1j]}, "lengths differ"),
        (line(4) | {"explicit_matrix": np.eye(3)}, "does not match"),
        (line(4) | {"explicit_eigenvalues": [1j] * 4}, "one by one"),
        (line(4) | {"levels": 3}, "number of fine steps"),
        ({"second_order": True}, "first-order systems"),
        ({"certify": True}, "IMEX pair"),
        ({"certify": True, "explicit_zmax": 1}, "one variable"),
    ],
)
def test_what_has_no_meaning_is_refused(options, cause):
    with pytest.raises(mb.InputError, match=cause):
        row("ars222", **options)


def test_commands_in_one_variable_refuse_a_pair():
    with pytest.raises(mb.InputError, match="IMEX pair"):
        mb.derive("ars222")
    with pytest.raises(mb.InputError, match="IMEX pair"):
        mb.lfa("ars222", cfl=0.5)


def test_factor_takes_both_parts():
    values = mb.factor("ars222", [[0.5], [np.nan]], explicit_z=[0.1j, 0.2j], k=4)
    assert values[0] == pytest.approx(
        [additive.phi("ars222", "ars222", 0.5, y, 4, 1) for y in (0.1j, 0.2j)]
    )
    assert np.isnan(values[1]).all()


@pytest.mark.parametrize("fine", ["ars222", "sdirk22"])
@pytest.mark.parametrize("phase", [-1, -1j, 2 + 1j])
def test_a_factor_on_the_whole_equation_changes_nothing(fine, phase):
    plain = line(4)
    scaled = {key: phase * plain[key] for key in ("matrix", "explicit_matrix", "mass")}
    expected = row(fine, nt=12, **plain)["sup"]
    assert row(fine, nt=12, **plain | scaled)["sup"] == pytest.approx(expected, rel=1e-8)


def test_a_removed_unknown_that_the_explicit_part_moves_is_mentioned():
    options = line(4)
    options["matrix"][0] = [1, 0, 0, 0]
    for mentioned in (True, False):
        notes = mb.bound("ars222", k=2, relax="F", nt=8, **options).notes
        assert any("ties 1 removed unknown" in note for note in notes) == mentioned
        options["explicit_matrix"][0] = 0


def test_a_field_without_an_implicit_part_is_no_constraint():
    options = line(4)
    for key, entry in (("matrix", 0), ("mass", 1)):
        options[key][0] = options[key][:, 0] = [entry, 0, 0, 0]
    found, literal = (row("ars222", constraints=c, nt=12, **options) for c in ("auto", "keep"))
    assert (found["constrained"], found["sup"]) == (0, literal["sup"])


def test_a_plain_scheme_steps_the_sum_where_the_implicit_part_leaves_an_unknown_free():
    K, E = linalg.block_diag(4, [[1, -1], [-1, 1]]), np.eye(3) + np.eye(3, k=1) - np.eye(3, k=-1)
    shared = {"mass": np.diag([1, 0, 0]), "dt": 0.1, "constraints": "keep"}
    split = row("sdirk22", matrix=K, explicit_matrix=E, **shared)
    assert split["sup"] == pytest.approx(row("sdirk22", matrix=K + E, **shared)["sup"], rel=1e-9)


@pytest.mark.parametrize("fine", ["ars222", "sdirk22"])
@pytest.mark.parametrize("part", ["eigenvalues", "explicit_eigenvalues"])
def test_an_infinite_eigenvalue_has_no_partner(fine, part):
    with pytest.raises(mb.InputError, match="is a constraint"):
        row(fine, **PAIRED | {part: [1, 2, np.inf, 3, 4]})
