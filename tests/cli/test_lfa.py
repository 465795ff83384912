import subprocess
import sys

import pytest

import mgrit_bounds as mb

CUBIC = "semi-lagrangian:order=3"


def test_json_has_the_promised_keys_and_spells_infinity(rows):
    found = rows("lfa", "Semi_Lagrangian:ORDER=3", "--cfl", "4/5,0.75,1", "-k", 4, "--relax", "F")
    assert {"cfl", "k", "relax", "rho", "omega", "theta", "norm"} <= set(found[0])
    assert [row["characteristic_floor"] for row in found] == [3, "inf", 0]
    assert found[0] == mb.lfa(CUBIC, cfl=0.8, k=4, relax="F").rows[0]


@pytest.mark.parametrize(
    "arguments",
    [
        (CUBIC, "--cfl", "0.123456,1000.7", "-k", "2,1000", "--relax", "F,FCFCF"),
        (CUBIC, "--cfl", "0.5..1:21", "--nx", 8, "--run", "--nt", 16),
        ("sdirk33", "--cfl", 1, "--stencil", "-1:-1,0:1", "--nx", 8, "--run", "--nt", 16),
    ],
)
def test_tables_fit_80_columns(run, arguments):
    outcome = run("lfa", *arguments)
    assert outcome.exit_code == 0
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    assert "nan" not in outcome.stdout.lower()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (CUBIC, "--cfl: the CFL number is missing"),
        (f"{CUBIC} --cfl 0", "--cfl"),
        (f"{CUBIC} --cfl nan", "--cfl"),
        (f"{CUBIC} --cfl 0.5 --nx 1", "--nx"),
        (f"{CUBIC} --cfl 0.5..1:1000 --nx 1e7", "Leave out --nx"),
        (f"{CUBIC} --cfl 0.5..1:10000 -k 2..20", "rows"),
        (f"{CUBIC} --cfl 0.5 --upwind 2", "--upwind"),
        (f"{CUBIC} --cfl 0.5 --coarse sdirk22", "--coarse"),
        (f"{CUBIC} --cfl 0.5 --nt 64", "Add --run"),
        (f"{CUBIC} --cfl 0.5 --run --nt 8", "two coarse steps"),
        (f"{CUBIC} --cfl 0.5 --run --nt 1e12", "memory"),
        ("semi-lagrangian --cfl 0.5", "order=3"),
        ("semi-lagrangian:order=10 --cfl 0.5", "at most 9"),
        ("semi-lagrangian:degree=3 --cfl 0.5", "order"),
        ("semi-lagrange:order=3 --cfl 0.5", "Did you mean semi-lagrangian?"),
        ("semi-lagrangian:order=2 --cfl 0.5 --coarse corrected", "odd order"),
        ("sdirk22 --cfl 1 --coarse corrected", "odd order"),
        ("sdirk22 --cfl 1 --coarse idael", "Did you mean ideal?"),
        ("sdirk22 --cfl 1 --coarse semi-lagrangian:order=3", "cannot be mixed"),
        ("sdirk22 --cfl 1 --upwind 6", "1 to 5"),
        ("sdirk22 --cfl 1 --upwind 1 --problem advection1d", "--upwind"),
        ("sdirk22 --cfl 1 --upwind 1 --stencil=-1,1,0", "--upwind"),
        ("sdirk22 --cfl 1 --problem heat1d", "not periodic advection"),
        ("sdirk22 --cfl 1 --problem advection1d:nx=8 --nx 16", "already sets"),
        ("sdirk22 --cfl 1 --problem advection1d --peclet 1", "--peclet"),
        ("sdirk22 --cfl 1 --diffusion 0.1", "--peclet"),
        ("sdirk22 --cfl 1 --stencil=-1,1", "which point"),
        ("sdirk22 --cfl 1 --stencil=-1,0,1", "Divide the weights by 2"),
        ("sdirk22 --cfl 1 --stencil=1,1,1", "sum to 3"),
        ("sdirk22 --cfl 1 --stencil=0:1,0:1", "twice"),
        ("sdirk22 --cfl 1 --stencil=99:1,0:-1", "offset"),
    ],
)
def test_bad_input_gets_a_message(run, arguments, message):
    outcome = run("lfa", *arguments.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in " ".join(outcome.stderr.split())


def test_the_plane_shows_both_lines_and_the_sections_reach_rho():
    result = mb.lfa(CUBIC, cfl=0.8, k=4, relax="FCF")
    plane, sections = result.plot().axes[:2]
    assert [line.get_label() for line in plane.lines] == [
        "slowest, θ†",
        "characteristic",
        "maximum",
    ]
    slowest, characteristic = (line.get_ydata() for line in sections.lines[:2])
    assert slowest.max() == pytest.approx(result.rows[0]["rho"], rel=1e-4)
    assert characteristic[characteristic.size // 2] == pytest.approx(3, rel=1e-4)


def test_a_sweep_shows_rho_and_the_floor():
    result = mb.lfa(CUBIC, cfl="0.5..1:9", k=2, relax="F")
    [axes] = result.plot().axes
    for line, key in zip(axes.lines, ("rho", "characteristic_floor"), strict=False):
        assert list(line.get_ydata()) == [row[key] for row in result.rows]


@pytest.mark.parametrize("arguments", [(CUBIC, "--cfl", 1), ("rk4", "--cfl", 30)])
def test_zero_and_infinite_factors_are_drawn(run, tmp_path, arguments):
    outcome = run("lfa", *arguments, "-k", 2, "--plot", tmp_path / "plane.svg")
    assert (outcome.exit_code, (tmp_path / "plane.svg").exists()) == (0, True)


def test_a_sweep_loads_no_heavy_library():
    script = (
        f"import sys, mgrit_bounds as mb; mb.lfa('{CUBIC}', cfl=0.8); mb.lfa('sdirk33', cfl=1);"
        "print(*{'scipy', 'sympy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
