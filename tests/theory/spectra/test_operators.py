import math

import numpy as np
import pytest
import scipy.sparse
from refusal import refused

import mgrit_bounds as mb


def naive_phi(z, k, sweeps):
    """Backward Euler on both grids."""
    ideal, coarse = (1 + z) ** -k, 1 / (1 + k * z)
    return np.abs(ideal) ** sweeps * np.abs(coarse - ideal) / (1 - np.abs(coarse))


def cloud(size, widest=1.5):
    random = np.random.default_rng(size)
    return 10 ** random.uniform(-1, 2, size) * np.exp(1j * random.uniform(-widest, widest, size))


@pytest.mark.parametrize("size", [5, 40_000])
def test_the_worst_eigenvalue_is_found_and_named(size):
    values = cloud(size)
    for row in mb.bound("backward-euler", k=[2, 16], eigenvalues=values, dt=0.1).rows:
        factors = naive_phi(0.1 * values, row["k"], len(row["relax"]) // 2)
        assert row["sup"] == pytest.approx(factors.max(), rel=1e-10)
        assert complex(*row["worst_eigenvalue"]) == values[factors.argmax()]
        assert row["argmax"] == pytest.approx(0.1 * abs(values[factors.argmax()]))


@pytest.mark.parametrize(
    "options", [{"nt": 66}, {"points": "all"}, {"theta": 0.9, "c_weight": 1.2}, {"coarse": "heun"}]
)
def test_screening_many_eigenvalues_drops_none_that_matters(options):
    values = cloud(9000)
    result = mb.bound("sdirk23", k=4, relax="FCF", eigenvalues=values, dt=0.5, **options)
    factors = result.predictors[0].values(0.5 * values)
    assert result.rows[0]["sup"] == pytest.approx(factors.max(), rel=1e-10)
    assert result.rows[0]["threshold"] == pytest.approx(0.5 * np.abs(values[factors >= 1]).min())


def test_max_dt_on_the_real_axis_is_the_threshold_over_the_largest_eigenvalue():
    (row,) = mb.bound("trapezoid", k=4, relax="FCF", problem="heat1d:nx=31", dt=1e-3).rows
    largest = 4 * 32**2 * math.sin(31 * math.pi / 64) ** 2
    assert row["max_dt"] == pytest.approx(7.7550606943 / largest, rel=1e-9)
    assert mb.bound("sdirk22", k=4, problem="heat1d:nx=31", dt=1).rows[0]["max_dt"] == math.inf


@pytest.mark.parametrize(("fine", "size"), [("sdirk22", 300), ("rk4", 20), ("trapezoid", 12_000)])
def test_max_dt_is_the_first_step_at_which_any_mode_reaches_one(fine, size):
    values = cloud(size, 1.45)
    result = mb.bound(fine, k=4, relax="F", eigenvalues=values, dt=1)
    step, factors = result.rows[0]["max_dt"], result.predictors[0].values
    assert factors(step * (1 + 1e-8) * values).max() > 1
    assert factors(np.geomspace(1e-3, 1 - 1e-8, 40)[:, None] * step * values).max() < 1


def test_a_zero_eigenvalue_is_harmless_also_with_round_off():
    sups = [
        mb.bound("sdirk22", k=2, eigenvalues=values, dt=0.1).rows[0]["sup"]
        for values in ([3.0, 50.0], [0, 3.0, 50.0], [-1e-13, 3.0, 50.0])
    ]
    assert sups == [sups[0]] * 3
    assert sups[0] < 1


def test_unstable_modes_are_counted_and_named():
    result = mb.bound("forward-euler", k=2, relax="F", eigenvalues=[0.5, 1.5, 3.0], dt=1)
    (row,) = result.rows
    assert (row["unstable_fine"], row["unstable_coarse"]) == (1, 2)
    assert (row["sup"], row["argmax"], row["verdict"]) == (math.inf, 1.5, "diverges")
    assert any("2 of 3 modes: λ = 1.5, 3." in note for note in result.notes)


def test_rhs_turns_the_sign_and_reports_eigenvalues_as_given():
    with refused(match="--rhs"):
        mb.bound("backward-euler", eigenvalues=[-1.0, -9.0], dt=1)
    row = mb.bound("backward-euler", k=2, eigenvalues=[-1.0, -9.0], dt=1, rhs=True).rows[0]
    assert (row["sup"], row["worst_eigenvalue"]) == (pytest.approx(0.125), [-1, 0])


@pytest.mark.parametrize("options", [{}, {"nt": 18, "points": "all"}, {"nt": 16, "theta": 0.9}])
def test_given_factors_equal_the_scheme_that_made_them(options):
    z = np.array([0, 0.1, 0.5 + 1j, 4])
    factors = {"fine_factors": 1 / (1 + z), "coarse_factors": 1 / (1 + 4 * z)}
    given = mb.bound(k=4, **factors, **options).rows
    made = mb.bound("backward-euler", k=4, eigenvalues=z, dt=1, **options).rows
    assert [row["sup"] for row in given] == pytest.approx([row["sup"] for row in made], rel=1e-9)


def test_a_non_normal_operator_gets_the_matrix_symbol():
    options = {"k": 4, "relax": "F", "problem": "upwind-inflow:nx=32", "dt": "1/32"}
    result = mb.bound("backward-euler", **options)
    assert result.rows[0]["sup"] == pytest.approx(0.5540, abs=5e-5)
    assert result.rows[0]["eigenvalue_estimate"] == pytest.approx(0.1719, abs=5e-5)
    assert any("not normal" in note for note in result.notes)
    finite = mb.bound("backward-euler", nt=128, **options).rows[0]["sup"]
    assert finite == pytest.approx(0.5488, abs=5e-5)


def test_max_dt_of_a_non_normal_operator_is_where_its_own_bound_reaches_one():
    def row(dt):
        return mb.bound("sdirk23", k=4, relax="F", problem="upwind-inflow:nx=12", dt=dt).rows[0]

    assert row(row(0.01)["max_dt"])["sup"] == pytest.approx(1, abs=1e-3)


def test_a_large_symmetric_matrix_is_bounded_over_an_interval():
    size = 20_000
    matrix = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    (row,) = mb.bound("trapezoid", k=4, relax="FCF", matrix=matrix, dt=1.5).rows
    (expected,) = mb.bound("trapezoid", k=4, relax="FCF", zmax=6).rows
    assert expected["sup"] * (1 - 1e-6) <= row["sup"] <= 1.05 * expected["sup"]
    assert row["max_dt"] == pytest.approx(7.7550606943 / 4, rel=0.01)


def test_a_large_non_normal_matrix_keeps_the_field_of_values_bound():
    result = mb.bound(
        "backward-euler", k=4, relax="F", problem="upwind-inflow:nx=1100", dt="1/1100"
    )
    (row,) = result.rows
    disc = 1 - math.cos(math.pi / 1101) * np.exp(1j * np.linspace(0, math.pi, 20_000))
    exact = naive_phi(disc, 4, 0).max()
    assert exact <= row["field_of_values_sup"] <= 1.1 * exact
    assert row["proved_bound"] == pytest.approx((1 + math.sqrt(2)) * row["field_of_values_sup"])
    # A long Toeplitz matrix has the norm of its symbol, whose values fill the edge of that disc.
    assert row["sup"] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("weights", [{"theta": 0.9}, {"theta": 0.3}, {"correction_weight": 2.5}])
def test_no_step_helps_a_zero_mode_that_the_weights_keep(weights):
    (row,) = mb.bound("sdirk22", k=2, relax="F", eigenvalues=[0, 1], dt=1, **weights).rows
    assert (row["verdict"], row["max_dt"]) == ("diverges", 0)


def test_a_large_zero_matrix_with_a_mass_matrix():
    from scipy import sparse

    mass = sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(4000, 4000))
    assert mb.bound("sdirk22", k=2, matrix=0 * mass, mass=mass, dt=1).rows[0]["sup"] == 0


def test_a_large_non_normal_operator_has_no_published_estimate():
    with pytest.raises(mb.InputError, match="needs a normal operator"):
        mb.bound("sdirk22", problem="upwind-inflow:nx=1100", dt=1, nt=64, estimate="lower")


def test_a_mistyped_first_row_is_not_skipped_as_a_title(tmp_path):
    (path := tmp_path / "values.csv").write_text("re,im\nabout 1.25,2.5\n3.5,1.5\n")
    with pytest.raises(mb.InputError, match="line 2"):
        mb.bound("sdirk22", eigenvalues=path, dt=1)


def test_the_largest_step_is_found_where_the_factor_is_one_to_round_off():
    random = np.random.default_rng(2097)
    values = 10 ** random.uniform(-2, 1, 8) * np.exp(1j * random.uniform(-1.57, 1.57, 8))
    case = {"coarse": "sdirk22", "k": 4, "nt": 29, "relax": "FCF", "eigenvalues": values, "dt": 1}
    near, far = (
        mb.bound("trapezoid", c_weight=1 + excess, **case).rows[0]["max_dt"]
        for excess in (1e-9, 1e-3)
    )
    # φ = 1 + O(excess) − O(1/hλ) for stiff modes, so the step grows like 1/excess.
    assert 0.3e6 < near / far < 3e6
