import csv
import io
import json
import math
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import mgrit_bounds as mb
from mgrit_bounds.render.cells import cell

NAME = "=a_b & 50% $x$ <b>|[red]\\input{x} #é\x1b[2J"


@pytest.fixture(scope="module")
def result():
    return mb.table(mb.Tableau([["1/2"]], [1], name=NAME), "sdirk22", k=[2, 3])


def test_json_is_strict_and_at_full_precision(result):
    document = json.loads(result.render("json"), parse_constant=pytest.fail)
    assert (document["schema"], document["command"]) == (1, "table")
    assert document["notes"] == list(result.notes)
    first, last = document["rows"][0], document["rows"][-1]
    assert (first["fine"], first["sup"], last["threshold"]) == (NAME, "inf", None)
    assert last["sup"] == result.rows[-1]["sup"]


def test_csv_is_at_full_precision_and_holds_no_formula(result):
    first, *_, last = csv.DictReader(io.StringIO(result.render("csv")))
    assert (first["fine"], first["sup"], last["threshold"]) == ("'" + NAME, "inf", "")
    assert float(last["sup"]) == result.rows[-1]["sup"]


def test_markdown_keeps_its_columns(result):
    lines = [line for line in result.render("markdown").splitlines() if line.startswith("|")]
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {4}


def test_html_holds_only_its_own_tags(result):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(result._repr_html_())
    assert tags.count("b") == tags.count("table") == 2


def test_terminal_text_is_not_markup(result):
    assert "[red]" in str(result)
    assert "\x1b" not in str(result)


def test_latex_is_ascii_and_obeys_no_name(result):
    text = result.render("latex")
    assert text.isascii()
    assert r"=a\_b \& 50\% \$x\$ $<$b$>$$|${[}red{]}\textbackslash{}input\{x\} \#\'{e}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages(result, tmp_path):
    others = mb.schemes("sdirk33", "gauss4"), mb.bound("heun", eigenvalues=[1e-9 + 1j], dt=1e-7)
    body = "\n".join(each.render("latex") for each in (result, *others))
    document = f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout


def test_a_wide_table_continues_below_and_loses_no_number():
    wide = mb.table("lobatto-iiic4", k="2..20", relax="FCF")
    assert max(map(len, str(wide).splitlines())) <= 80
    assert all(cell(row["sup"]) in str(wide) for row in wide.rows)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.999987, "0.99999"), (1.0, "1"), (1.2e-7, "1.2e-7"), (65536.0, "65536"), (math.inf, "∞")],
)
def test_numbers(value, text):
    assert cell(value) == text


def test_latex_splits_a_wide_table_and_keeps_the_titles_of_formulas():
    assert mb.table("sdirk22", k="2..20", relax="F").render("latex").count(r"\begin{tabular}") == 2
    assert r"\multicolumn{2}{l}{k = 2, FCF}" in mb.derive("backward-euler", k=2).render("latex")


def test_a_column_of_numbers_that_ends_early_is_flush_right():
    result = mb.verify("sdirk22", problem="heat1d:nx=7", dt=0.01, nt=64, k=4)
    assert len({row["iterations"] for row in result.rows}) == 2
    assert "| ---: | ---: | ---: |\n| 0 |" in result.render("markdown")
