import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.theory import predictor


@pytest.mark.parametrize("closed_form", [True, False])
def test_a_hump_that_the_lattice_understates_is_climbed(closed_form, monkeypatch):
    """One corner of the range has the highest sample, and a hump near z_I = 1 the highest top."""
    monkeypatch.setattr(predictor, "is_moebius", lambda _: closed_form)
    options = {"k": 4, "relax": "FCF", "nt": 1024, "c_weight": 1.805}
    (row,) = mb.bound("ars222", explicit_zmax=0.1, zmin=0.01, **options).rows
    implicit = np.geomspace(0.01, 10, 400)
    modes = {"eigenvalues": implicit, "explicit_eigenvalues": np.full(400, 0.1j), "dt": 1}
    (edge,) = mb.bound("ars222", **modes, **options).rows
    assert edge["sup"] * (1 - 1e-8) <= row["sup"] <= edge["sup"] * (1 + 1e-4)
