import math

import numpy as np
import pytest

import mgrit_bounds as mb


@pytest.mark.parametrize(
    ("fine", "options"),
    [
        ("sdirk22", {"sector": 60}),
        ("sdirk23", {"sector": 30}),
        ("trapezoid", {"sector": 80, "zmax": 30}),
        ("backward-euler", {"sector": 45, "zmin": 3}),
        ("rk4", {"sector": 75, "zmax": 0.65}),
        ("rk4", {"sector": 85}),
        ("gauss4", {"sector": 90, "nt": 32, "zmax": 20}),
        # Its poles lie inside the sector, and the edge alone converges.
        (
            mb.Tableau(
                [["-1/5", "1/10", 0], ["-1/10", "-1/5", 0], [0, 0, 1]], ["1/99", 0, "98/99"]
            ),
            {"sector": 70},
        ),
    ],
)
def test_the_boundary_search_agrees_with_a_grid_over_the_interior(fine, options):
    result = mb.bound(fine, k=4, relax="F", **options)
    (row,) = result.rows
    radii = np.geomspace(options.get("zmin", 1e-3), options.get("zmax", 1e5), 1500)
    angles = np.radians(np.linspace(0, options["sector"], 120))
    worst = result.predictors[0].values(radii[:, None] * np.exp(1j * angles)).max(axis=1)
    assert worst.max() <= row["sup"] * (1 + 1e-9)
    assert worst.max() == pytest.approx(row["sup"], rel=1e-3)
    first = radii[worst >= 1][:1]
    assert first.tolist() == (
        [] if row["threshold"] is None else [pytest.approx(row["threshold"], rel=0.02)]
    )
    assert (first >= (row["threshold"] or 0)).all()


def test_a_half_plane_with_an_undamped_edge_is_unbounded_from_the_start():
    row = mb.bound("heun", coarse="gauss4", k=16, sector=90).rows[0]
    assert (row["sup"], row["argmax"], row["threshold"]) == (math.inf, 0, 0)
