"""The scripts in examples/ assemble the right operators, and give the answers they describe."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg
from scipy.sparse.linalg import eigs, eigsh

import mgrit_bounds as mb

ROOT = Path(__file__).parents[1]


def example(name):
    return SimpleNamespace(**runpy.run_path(ROOT / "examples" / f"{name}.py"))


def sups(result, relax=None):
    return [row["sup"] for row in result.rows if relax in (None, row["relax"])]


def agree(runs):
    return all(row["agrees"] for row in runs.rows)


def attained(runs):
    (row,) = runs.rows
    return row["agrees"] and row["ratios"][0] == pytest.approx(row["predicted"], rel=0.01)


def test_an_example_without_scikit_fem_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    for name in {script.stem for script in (ROOT / "examples").glob("*.py")} - {"pipe"}:
        with pytest.raises(SystemExit, match="pip install scikit-fem"):
            example(name)


def test_every_example_is_listed_and_tested():
    listing = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    for script in (ROOT / "examples").glob("*.py"):
        assert f"(../examples/{script.name})" in listing
        assert f"test_{script.stem}" in globals()


@pytest.mark.parametrize(
    ("degree", "cells", "largest"), [(1, 16, 6793), (2, 8, 8491), (3, 8, 24077)]
)
def test_the_star_has_the_published_largest_eigenvalues(degree, cells, largest):
    K, M = example("star").assemble(degree, cells)
    assert round(eigsh(K, 1, M, which="LA", v0=np.cos(np.arange(K.shape[0])))[0][0]) == largest


def test_star():
    results, runs = example("star").main()
    table_3 = {"F": [0.12, 0.20, 0.24, 0.27, 0.28], "FCF": [0.05, 0.08, 0.09, 0.10, 0.10]}
    for relax, printed in table_3.items():
        assert sups(results["backward-euler"], relax) == pytest.approx(printed, abs=0.01)
    assert agree(runs)


def test_beam():
    results, runs = example("beam").main()
    assert min(sups(results["esdirk33"], "F")) > 1
    table_7 = [0.31, 0.29, 0.29, 0.30, 0.28, 0.29]
    assert sups(results["backward-euler"], "F") == pytest.approx(table_7, abs=0.02)
    assert [row["observed_max"] > 1 for row in runs.rows] == [True, True, False, False]
    assert agree(runs)


def test_the_hexagon_has_the_spectrum_of_a_torus():
    """The slowest waves have wave vectors of length 4π/3, at multiples of 60°."""
    hexagon = example("hexagon")
    A, S, M = hexagon.assemble(4)
    diffusion = linalg.eigvalsh(S.toarray(), M.toarray(), subset_by_index=(0, 6))
    assert diffusion == pytest.approx([0] + 6 * [(4 * np.pi / 3) ** 2], rel=1e-4, abs=1e-6)
    for angle in np.radians([0, 60, 120]):
        exact = 4j * np.pi / 3 * (hexagon.VELOCITY.ravel() @ [np.cos(angle), np.sin(angle)])
        (nearest,), _ = eigs(A.astype(complex), 1, M, sigma=exact, v0=np.cos(np.arange(768)))
        assert nearest == pytest.approx(exact, rel=1e-3)
        assert nearest.real > 0


def test_hexagon():
    result, runs = example("hexagon").main()
    assert runs[0].rows[0]["predicted"] < result.rows[0]["sup"] < 1
    assert all(map(agree, runs.values()))
    with_diffusion = [row["observed_mean"] for row in runs[0.1].rows]
    assert with_diffusion == pytest.approx([0.147, 0.004, 0.142, 0.006], abs=0.01)  # Table 3.6


def test_pipe():
    runs = example("pipe").main()
    tables = {"sdirk22": [0.004, 0.002, 0.051, 0.009], "sdirk33": [0.001, 0.001, 0.033, 0.004]}
    for scheme, printed in tables.items():
        assert [row["observed_mean"] for row in runs[scheme].rows] == pytest.approx(
            printed, abs=0.005
        )
        assert agree(runs[scheme])


def test_oseen():
    results, runs = example("oseen").main()
    r = mb.scheme("sdirk23").r_infinity
    for result in results.values():
        assert [row["verdict"] for row in result.rows] == ["converges", "converges", "diverges"]
        assert sups(result)[-1] == pytest.approx(abs(r - r**4) / (1 - abs(r)))
    assert attained(runs)


def test_elastic_body():
    results, runs = example("elastic_body").main()
    assert min(sups(results[0])) > 1 > max(sups(results[1e-5]))
    assert attained(runs)


def test_advection_diffusion():
    results, runs = example("advection_diffusion").main()
    assert [phi < 1 for phi in sups(results["ars222"])] == [True, True, False]
    assert max(sups(results["sdirk22"])) < 1
    assert attained(runs)


@pytest.mark.parametrize(
    ("fine", "least_k", "zmax", "printed"),
    [
        ("backward-euler", 2, None, 0.298),
        ("trapezoid", 2, None, 1),
        ("tr-bdf2", 2, None, 0.316),
        ("sdirk22", 2, None, 0.316),
        ("sdirk23", 4, None, 0.301),
        ("sdirk23", 3, None, 0.392),
        ("gauss4", 2, 5, 0.298),
    ],
)
def test_table_1_of_friedhoff_and_southworth(fine, least_k, zmax, printed):
    k = [*range(least_k, 9), 4096]
    result = mb.bound(fine, coarse="backward-euler", k=k, relax="F", zmax=zmax)
    assert round(max(sups(result)), 3) == printed
