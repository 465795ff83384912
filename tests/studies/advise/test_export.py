"""The exported settings, read as their libraries would read them."""

import ast
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import mgrit_bounds as mb

HEAT = {"problem": "heat1d:nx=7", "dt": "1/512", "nt": 512, "procs": 128, "tol": 1e-8, "top": 1}
CYCLE = {"coarse": "backward-euler", "k": "8x4", "levels": 4, "cycle": "F", "relax": "FCFCF"}


@pytest.fixture(scope="module")
def advice():
    return mb.advise("sdirk22", c_weight=1.1, **HEAT, **CYCLE)


def c_statements(text):
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL).split(";")[:-1]


def test_xbraid(advice):
    text = advice.settings("xbraid")
    assert [statement.strip() for statement in c_statements(text)] == [
        "braid_SetMaxLevels(core, 4)",
        "braid_SetMinCoarse(core, 2)",
        "braid_SetCFactor(core, -1, 4)",
        "braid_SetCFactor(core, 0, 8)",
        "braid_SetNRelax(core, -1, 2)",
        "braid_SetCRelaxWt(core, -1, 1.1)",
        "braid_SetFMG(core)",
        "braid_SetSkip(core, 0)",
        "braid_SetTemporalNorm(core, 2)",
        "braid_SetRelTol(core, 1e-08)",
        f"braid_SetMaxIter(core, {advice.rows[0]['iterations'] + 2})",
    ]
    assert max(map(len, text.splitlines())) <= 80


def test_each_library_has_its_own_speed_up():
    advice = mb.advise("sdirk22", coarse="midpoint", k=64, relax="FCF", levels=2, nt=4096, procs=64)
    iterations = advice.rows[0]["iterations"]
    # A cycle is two passes of 64 fine steps at 2 solves, and 1 + 64 coarse steps at 1.
    cycle = 2 * 64 * 2 + 65
    costs = {"xbraid": (iterations + 1) * cycle + 63 * 2, "pymgrit": iterations * cycle + 64 * 2}
    for library, cost in costs.items():
        assert f" {2 * 4096 / cost:.3g}." in advice.settings(library)
    assert "Do not call braid_SetResidual" in advice.settings("xbraid")


def test_the_coarse_step_is_spelt_out():
    own = mb.Tableau(A=[["3/4"]], b=[1], name="mine")
    text = mb.advise("sdirk22", coarse=own, coarse_steps=2, k=8, levels=2, **HEAT).settings(
        "xbraid"
    )
    assert all(part in text for part in ("takes 2 equal steps", "A[0] = [0.75]", "b = [1.0]"))


def test_both_halves_of_a_coarse_imex_pair_are_spelt_out():
    split = {"eigenvalues": [1, 4], "explicit_eigenvalues": [1j, 2j], "dt": 0.1}
    found = mb.advise("ars222", coarse="imex-euler", nt=32, procs=8, k=4, levels=2, **split)
    implicit, explicit = found.settings("pymgrit").split("Its explicit tableau:")
    assert "b = [0.0, 1.0]" in implicit
    assert "b = [1.0, 0.0]" in explicit


def test_parareal_has_no_sweeps_and_no_f_cycle():
    text = mb.advise("sdirk22", levels=2, relax="F", export="XBraid", **HEAT).render()
    assert "braid_SetNRelax(core, -1, 0)" in text
    assert "FMG" not in text


def test_pymgrit(advice, monkeypatch):
    class Mgrit(SimpleNamespace):
        def f_relax(self, lvl):
            self.relaxed = lvl

        def convergence_criterion(self, iteration):
            self.conv = {iteration: 50.0} if self.relaxed == 0 else {}

    monkeypatch.setitem(sys.modules, "pymgrit.core.mgrit", SimpleNamespace(Mgrit=Mgrit))
    scope = {"FineProblem": SimpleNamespace, "CoarseProblem": SimpleNamespace}
    exec(advice.settings("pymgrit"), scope)
    solver = scope["mgrit"]
    for level, points in zip(solver.problem, [513, 65, 17, 5], strict=True):
        np.testing.assert_allclose(level.t_interval, np.linspace(0, 1, points))
    assert (solver.cf_iter, solver.weight_c, solver.cycle_type) == (2, 1.1, "F")
    assert solver.nested_iteration is False
    assert solver.max_iter == advice.rows[0]["iterations"]
    assert solver.tol == pytest.approx(50e-8)


@pytest.mark.parametrize("name", ["a */ b(); /* c", "a\nb()\r\u2028", 'a"""\\', "coding: x ??/"])
def test_a_name_stays_text(name):
    def settings(label, library):
        tableau = mb.Tableau(A=[[1]], b=[1], name=label)
        return mb.advise(tableau, coarse=tableau, k=8, levels=2, **HEAT).settings(library)

    assert c_statements(settings(name, "xbraid")) == c_statements(settings("plain", "xbraid"))
    odd, plain = (ast.parse(settings(label, "pymgrit").encode()) for label in (name, "plain"))
    assert ast.dump(odd) == ast.dump(plain)
