"""Random tableaux written in each format read back, and damaged files never crash a reader."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.integrators.writer import as_toml

SAMPLES = [
    path.read_text("utf-8")
    for path in sorted((Path(__file__).parents[2] / "data" / "tableaux").iterdir())
]
SAMPLES += [
    "import numpy as np\ng = np.sqrt(3)/6\nA = np.zeros((2, 2))\nA[1, 0] = g\n"
    "b = np.array([1, 1]).T/2",
    "γ = 1//2\nA = [γ 0; 1-2γ γ]'\nb = A(end,:); c = sum(A, 2)",
    r"A = \begin{pmatrix} \gamma_1 \end{pmatrix}, b = \begin{pmatrix} 1 \end{pmatrix},"
    r"\gamma_1 = \sqrt[3]{2}",
    "0\n1\t1\n\t1/2\t1/2",
    "| 0 | | |\n|---|---|---|\n| 1 | 1 | |\n| | 1/2 | 1/2 |",
]  # fmt: skip
PIECES = [*"[](){}|&;,=\n\t '\"\\%#/*-^:.01γ√½Ab"]
PIECES += ["//", r"\\", r"\frac", r"\hline", "---", "...", "A=", "end"]


def joined(rows, within=" ", between="\n", spell=str):
    return between.join(within.join(map(spell, row)) for row in rows)


def latex(x):
    return rf"{'-' * (x < 0)}\frac{{{abs(x.numerator)}}}{{{x.denominator}}}"


def julia(x):
    return f"{x.numerator}//{x.denominator}"


WRITERS = {
    "grid": lambda A, b: joined([[sum(row), "|", *row] for row in A] + [["--+--"], ["|", *b]]),
    "latex": lambda A, b: (
        r"\begin{array}{c|c}" + joined([[sum(row), *row] for row in A], "&", r"\\", latex)
        + r"\\[2pt] \hline &" + joined([b], "&", spell=latex) + r"\end{array}"
    ),
    "matlab": lambda A, b: f"A = [{joined(A, between='; ')}];\nb = [{joined([b])}]';",
    "julia": lambda A, b: f"A = [{joined(A, spell=julia)}]\nb = [{joined([b], ', ', spell=julia)}]",
    "python": lambda A, b: f"A = np.array({A!r})\nb = {b!r}",
    "json": lambda A, b: json.dumps({"A": A, "b": b}, default=str),
    "printed": lambda A, b: f"A =\n{joined(A)}\nb = {joined([b])}",
    "toml": lambda A, b: f"A = [[{joined(A, ', ', '], [')}]]\nb = [{joined([b], ', ')}]",
}  # fmt: skip


@st.composite
def tableaux(draw):
    stages = draw(st.integers(1, 4))
    entries = st.builds(Fraction, st.integers(-99, 99), st.integers(1, 99))
    *A, b = (draw(st.lists(entries, min_size=stages, max_size=stages)) for _ in range(stages + 1))
    return A, [*b[:-1], 1 - sum(b[:-1], Fraction(0))]


@pytest.mark.parametrize("format", WRITERS)
@given(tableaux())
def test_a_written_tableau_reads_back_and_so_does_its_tableau_file(tmp_path, format, tableau):
    A, b = tableau
    (path := tmp_path / f"written.{format}").write_text(WRITERS[format](A, b), encoding="utf-8")
    read = mb.scheme(path).tableau
    (path := tmp_path / "saved.toml").write_text(as_toml(read), encoding="utf-8")
    for each in (read, mb.scheme(path).tableau):
        assert each.A.tolist() == [[float(x) for x in row] for row in A]
        assert each.b.tolist() == [float(x) for x in b]


@st.composite
def damaged(draw):
    tokens = re.findall(r"\\?\w+|.", draw(st.sampled_from(SAMPLES)), re.DOTALL)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(tokens)))
        end = start + draw(st.integers(0, 3))
        tokens[start:end] = draw(st.lists(st.sampled_from(PIECES), max_size=2))
    return "".join(tokens)


@settings(max_examples=500)
@given(
    damaged() | st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    st.sampled_from(["fuzz.txt", "fuzz.toml"]),
)
def test_any_file_gives_a_consistent_scheme_or_a_message_that_names_it(tmp_path, text, name):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    try:
        outcome = mb.scheme(path).order
    except mb.InputError as error:
        outcome = str(error)
    assert name in outcome if isinstance(outcome, str) else outcome >= 1
