"""What the Python API promises beside its answers: documentation, types, keywords and pickling."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest
import surface
from scipy.sparse import diags_array

import mgrit_bounds as mb
from mgrit_bounds.cli.main import cli

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(mb, name) for name in mb.__all__ if name != "solvers"}
PUBLIC |= {f"solvers.{name}": getattr(mb.solvers, name) for name in mb.solvers.__all__}
HEAT = {"problem": "heat1d:nx=7", "dt": 0.01, "k": 2, "relax": "F"}
LARGE = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(3100, 3100))
RESULTS = {
    "ray": lambda: mb.bound("sdirk22", k=2, relax="F", certify=True, digits=8),
    "weighted levels": lambda: mb.bound("exact", coarse="sdirk22", k="2x2", c_weight=1.2, nt=16),
    "problem": lambda: mb.bound("sdirk22", **HEAT),
    "interval": lambda: mb.bound("sdirk22", matrix=LARGE, dt=1, k=2, relax="F"),
    "non-normal": lambda: mb.bound("sdirk22", matrix=[[1, 3], [0, 1]], dt=0.1, k=2, relax="F"),
    "factors": lambda: mb.bound(fine_factors=[0.9, 0.5, 0], coarse_factors=[0.8, 0.3, 0], k=2),
    "table": lambda: mb.table("sdirk22", "trapezoid", k=2, relax="F", lead_in="backward-euler"),
    "verify": lambda: mb.verify("sdirk22", nt=16, **HEAT),
    "advise": lambda: mb.advise("sdirk22", nt=64, procs=8, levels=2, **HEAT),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_runs(name):
    tests = doctest.DocTestFinder().find(PUBLIC[name], name, globs={})
    outcomes = [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(outcome.attempted for outcome in outcomes)
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_every_parameter_is_documented(name):
    text = inspect.getdoc(PUBLIC[name])
    entries = re.findall(r"(?m)^([\w*, ]+) : ", text)
    documented = {word for entry in entries for word in re.findall(r"\w+", entry)}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= documented


@pytest.mark.parametrize("command", cli.list_commands(None))
def test_every_option_is_a_keyword(command):
    options = {each.name for each in cli.get_command(None, command).params}
    keywords = set(inspect.signature(getattr(mb, command)).parameters)
    assert options - {"format", "output", "plot", "explain"} <= keywords


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match=r"table\(\) got an unexpected keyword argument 'relaxx'"):
        mb.table("sdirk22", relaxx="F")


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_results_pickle_and_have_the_declared_keys(make):
    result = make()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.rows, copy.note_codes) == (result.rows, result.note_codes)
    assert copy.render() == result.render()
    (declared,) = get_args(get_type_hints(type(result))["rows"])
    for row in result.rows:
        assert declared.__required_keys__ <= row.keys() <= declared.__annotations__.keys()


def test_a_pickled_result_plots():
    copy = pickle.loads(pickle.dumps(RESULTS["problem"]()))
    assert copy.plot().axes[0].get_title() == "sdirk22, F, k = 2"


def test_to_pandas(monkeypatch):
    result = mb.bound("trapezoid", k=[2, 3], relax="F")
    frame = result.to_pandas()
    assert list(frame.columns) == list(result.rows[0])
    assert frame["sup"].tolist() == [np.inf, pytest.approx(8)]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"k": 1},
            "k: 1 with the same scheme on both grids is sequential stepping. "
            "Give at least 2, or a cheaper scheme with coarse.",
        ),
        ({"lead_in_steps": 1}, "lead_in_steps: it needs lead_in. Name a scheme there."),
        (
            {"relax": "F", "c_weight": 2},
            'c_weight: F-relaxation has no C-sweep to weight. Use relax="FCF".',
        ),
        (
            {"relax": "--nt 4"},
            "relax: '--nt 4' is not a relaxation. Write F, FCF, FCFCF and so on.",
        ),
        ({"matrix": "a--b/--dt.mtx", "dt": 1}, "a--b/--dt.mtx: no such file. Check the path."),
    ],
)
def test_errors_name_the_keyword(options, message):
    with pytest.raises(mb.InputError) as caught:
        mb.bound("sdirk22", **options)
    assert str(caught.value) == message
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.for_command_line) == (message, caught.value.for_command_line)


def test_an_example_in_an_error_is_python():
    with pytest.raises(mb.InputError, match='like problem="heat1d", dt=1e-3, nt=256'):
        mb.verify("sdirk22")


def test_every_note_has_a_documented_code():
    documented = set(
        re.findall(r"(?m)^\| `([a-z0-9-]+)` ", (ROOT / "docs/notes.md").read_text("utf-8"))
    )
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("mgrit_bounds/**/*.py"))
    used = set(re.findall(r'\b(?:warning|remark|explanation)\(\s*"([a-z0-9-]+)",', sources))
    assert used - documented == set()
    for call in surface.CALLS[:8]:
        assert set(surface.answer(call)["note_codes"]) <= documented


def test_warnings_come_first_and_are_labelled():
    result = mb.bound("rk4", k=2, relax="F")
    assert [note.code for note in result.warnings] == ["unstable-fine", "unstable-coarse"]
    text = result.render(explain=True)
    assert text.index("Warning: On the fine grid") < text.index("conditional: ")
    assert "- **Warning:** On the fine grid" in result.render("markdown")


def test_a_type_checker_tells_right_from_wrong(tmp_path):
    pytest.importorskip("mypy")
    right = [
        "import mgrit_bounds as mb",
        'mb.schemes("sdirk22")',
        'sup: float = mb.table("sdirk22", k=[2, 4], relax="F").rows[0]["sup"]',
        'mb.factor("sdirk22", [0.1, 1j], k=4).max()',
    ]
    wrong = [
        'mb.bonud("sdirk22")',
        "mb.bound(3.14)",
        'mb.table("sdirk22", relaxx="F")',
        'mb.bound("sdirk22").rows[0]["supp"]',
    ]
    script = tmp_path / "user.py"
    script.write_text("\n".join(right + wrong))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert set(re.findall(r"user\.py:(\d+): error", report)) == {"5", "6", "7", "8"}, report
