"""The norm on a long grid, against the exact one of steps that are numbers in another basis."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid


def norms(z, k=2, levels=2, **options):
    """That of the steps as matrices, and that of the modes one by one."""
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((len(z), len(z))))[0]
    fine, *coarse = (basis / (1 + k**level * z) @ basis.T for level in range(levels))
    given = {"k": k, "levels": levels} | options
    (dense,) = mb.bound(fine_step=fine, coarse_step=coarse, **given).rows
    (modal,) = mb.bound("backward-euler", eigenvalues=z, dt=1, **given).rows
    return dense["sup"], modal["sup"]


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([2, 3]), st.sampled_from(["F", "FCF"]), st.booleans())
def test_the_norm_is_that_of_the_worst_mode(seed, levels, relax, waves):
    random = np.random.default_rng(seed)
    z = 10 ** random.uniform(-2, 0.5, 4) * (np.exp(1.5j * random.random(4)) if waves else 1)
    found, exact = norms(z, levels=levels, relax=relax, nt=1024)
    assert found == pytest.approx(exact, rel=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_worst_is_found_among_humps_that_are_nearly_level(seed):
    random = np.random.default_rng(seed)
    z = 10 ** random.uniform(-1.5, 0.5, 3000) * np.exp(1.5j * random.random(3000))
    coarse = 1 / (1 + 2 * z)
    heights = np.abs(coarse - (1 + z) ** -2.0) / (1 - np.abs(coarse))
    found, exact = norms(z[np.argsort(np.abs(heights - heights[0]))[:4]], relax="F", nt=1024)
    assert found == pytest.approx(exact, rel=1e-8)


def test_a_long_grid_takes_few_products(monkeypatch):
    calls, squared = [], FiniteGrid._squared
    monkeypatch.setattr(FiniteGrid, "_squared", lambda *given: calls.append(1) or squared(*given))
    options = {"problem": "upwind-inflow:nx=6", "dt": "1/6", "k": 2, "relax": "FCF", "nt": 4096}
    (row,) = mb.verify("backward-euler", levels=3, guess="worst", max_iterations=2, **options).rows
    assert row["ratios"][0] == pytest.approx(row["residual_bound"], rel=1e-6)
    assert len(calls) < 100
