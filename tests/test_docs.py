"""The examples in the README and in docs/ run, and print what they show."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import mgrit_bounds as mb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def check_console(run, transcript):
    for example in re.split(r"^\$ ", transcript.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command)
        result = run(*arguments)
        assert (program, result.exit_code) == ("mgrit-bounds", 0), result.stderr
        matches = doctest.OutputChecker().check_output(shown, result.stdout, doctest.ELLIPSIS)
        assert matches, f"{command} prints\n{result.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "tutorial.log", tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            check_console(run, code)
        elif named := re.match(r"# (\S+\.toml)", code):
            Path(named[1]).write_text(code, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_links_every_page():
    manual = PAGES[0].read_text(encoding="utf-8").partition("## Manual")[2]
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [page for page in pages if f"({page})" not in manual] == []


def test_the_examples_page_links_every_notebook():
    listing = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    assert [path.name for path in NOTEBOOKS if f"/{path.name})" not in listing] == []


def test_the_python_page_lists_every_public_name():
    listed = re.findall(r"`(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    assert set(mb.__all__) <= set(listed)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_display(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for each in outputs for kind in each.get("data", {})}


def test_the_published_figures_in_error_have_the_stated_causes():
    for zmax, sup in ((2, 0.00843), (100, 0.01156)):
        assert round(mb.bound("sdirk22", k=2, relax="FCF", zmax=zmax).rows[0]["sup"], 5) == sup

    sdirk34 = mb.scheme("sdirk34").tableau
    entries = sdirk34.A.copy()
    entries[2, 1] = -3
    mistyped = mb.scheme(mb.Tableau(entries, sdirk34.b))
    assert mistyped.order == 1
    assert round(mb.bound(mistyped, k=2, relax="FCF").rows[0]["sup"], 2) == 0.75


def test_the_designed_scheme_of_the_notebook_saves_iterations():
    heat = {"problem": "heat1d:nx=63", "dt": 1 / 1024, "nt": 1024, "k": 8, "relax": "FCF"}
    (designed,) = mb.design("sdirk22", stages=1, **heat).schemes
    before = mb.verify("sdirk22", coarse="backward-euler", **heat)
    after = mb.verify("sdirk22", coarse=designed, **heat)
    assert after.rows[0]["iterations"] <= 0.6 * before.rows[0]["iterations"]
