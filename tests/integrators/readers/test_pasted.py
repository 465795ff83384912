"""Tableaux as they stand in papers, web pages and programs, against the catalogue."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators.reader import read_tableaux

DATA = Path(__file__).parents[2] / "data" / "tableaux"

GRIDS = [
    ("rk4", "0   |\n1/2 | 1/2\n1/2 | 0 1/2\n1   | 0 0 1\n----+------\n    | 1/6 1/3 1/3 1/6"),
    ("rk4", "0   |\n1/2 | 1/2\n1/2 |     1/2\n1   |         1\n    | 1/6 1/3 1/3 1/6"),
    ("rk4", "0\n1/2\t1/2\n1/2\t0\t1/2\n1\t0\t0\t1\n\t1/6\t1/3\t1/3\t1/6"),
    ("rk4", "0\t\t\t\t\n1/2\t1/2\t\t\t\n1/2\t\t1/2\t\t\n1\t\t\t1\t\n\t1/6\t1/3\t1/3\t1/6"),
    ("rk4", "0\n½ | ½\n½ | 0 ½\n1 | 0 0 1\n──┼──\n  | ⅙ ⅓ ⅓ ⅙"),
    ("rk4", "0    0 0 0 0\n.5   .5 0 0 0\n.5   0 .5 0 0\n1    0 0 1 0\n---\n     1/6 1/3 1/3 1/6"),
    ("heun", "Table 2: Heun\n\n0 | 0, 0\n1 | 1, 0\n______\nb | 1/2, 1/2\nb* | 1, 0\n\nSee p. 3."),
    ("heun", "| c | a1 | a2 |\n|---|:--:|---|\n| 0 |  |  |\n| 1 | 1 | |\n| | 1/2 | 1/2 |"),
    ("heun", "| 0 | 0 | 0 |\n|---|---|---|\n| 1 | 1 | 0 |\n|   | 1/2 | 1/2 |"),
    ("heun", "┌───┬─────────┐\n│ 0 │ 0   0   │\n│ 1 │ 1   0   │\n"
     "├───┼─────────┤\n│   │ 0.5 0.5 │\n└───┴─────────┘"),
    ("heun", "| 0 0\n| 1 0\n+-----\n| 1/2 1/2"),
    ("heun", "0 | 0 0\n1 | 1 0\n--+-----\n    1/2 1/2"),
    ("heun", "0 | 0 0\n1 | 1 0\n--+-----\n1 | 1/2 1/2"),
    ("heun", "Heun's method\n\n 0   |\n 1   | 1\n_____|__________\n     | 1/2  1/2"),
    ("ssprk33", "0 |\n1 | 1\n1/2 | 1/4 1/4\n----\n| 1/6 1/6 2/3"),
    ("ssprk33", "0   | 0\n1   | 1\n1/2 | 1/4 1/4\n----\n| 1/6 1/6 2/3"),
    ("ssprk33", "0   |\n1   |       1\n1/2 |     1/4     1/4\n    | 1/6 1/6 2/3"),
    ("heun", "0 | 0 0\n1 | 1 0\n  | 1/2 1/2\nd | 1 0"),
    ("heun", "| $0$ | | |\n| $1$ | $1$ | |\n| | $\\frac12$ | $\\frac{1}{2}$ |"),
    ("backward-euler", "1 | 1\n--+--\n  | 1"),
    ("gauss4", "1/2 − √3/6 | 1/4   1/4 − √3/6\n1/2 + √3/6 | 1/4 + √3/6   1/4\n | 1/2 1/2"),
    ("sdirk23", "γ | γ\n1−γ | 1−2γ γ\n---\n | 1/2 1/2\nwhere γ = (3 + √3)/6 ≈ 0.7887."),
    ("sdirk22", "g = 1 - sqrt(2)/2\ng | g 0  # first\n1 | 1-g g\n  | 1-g g"),
]  # fmt: skip
LATEX = [
    ("rk4", r"""{\displaystyle {\begin{array}{c|cccc}0&0&0&0&0\\1/2&1/2&0&0&0\\1/2&0&1/2&0&0\\
     1&0&0&1&0\\\hline &1/6&1/3&1/3&1/6\\\end{array}}}"""),
    ("rk4", r"""\begin{table}[h]\centering \renewcommand{\arraystretch}{1.2}
     \begin{tabular}{c|*{4}{c}} \toprule $0$ \\ $\tfrac12$ & $\tfrac12$ \\[2pt] % stage 2
     $\dfrac{1}{2}$ & & $\nicefrac{1}{2}$ \\ 1 & & & 1 \\ \midrule
     $b^T$ & ${1 \over 6}$ & $\frac 1 3$ & $\frac1{3}$ & \rule{0pt}{2ex}$\frac16$ \\ \bottomrule
     \end{tabular}\caption{RK4 with $s = 4$.}\end{table}"""),
    ("gauss4", r"""\begin{array}{c|cc}{\frac {1}{2}}-{\frac {\sqrt {3}}{6}}&{\frac {1}{4}}&
     {\frac {1}{4}}-{\frac {1}{6}}{\sqrt {3}}\\{\frac {1}{2}}+{\frac {\sqrt3}{6}}&\frac14+\sqrt{3}/6
     &{\frac {1}{4}}\\\hline &{\frac {1}{2}}&{\frac {1}{2}}\\&{\frac 12}+{\frac {\sqrt {3}}{2}}&
     \frac12-\frac{\sqrt3}{2}\\\end{array}"""),
    ("sdirk23", r"""\[ \begin{array}{c|cc} \gamma & \gamma & \\ 1-\gamma & 1-2\gamma & \gamma \\
     \hline & \frac12 & \frac12 \end{array}, \qquad \gamma = \frac{3+\sqrt{3}}{6}. \]"""),
    ("sdirk22", r"""With $x = 1 - \frac{\sqrt2}{2}$ and $b_{1} = 1-x$:
     \begin{array}{c|cc} x & x & 0 \\ 1 & b_1 & x \\ \hline & b_1 & \phantom{-}x \end{array}"""),
    ("sdirk34", r"""\begin{array}{c|ccc} \gamma & \gamma \\ \frac12 & \frac12-\gamma & \gamma \\
     1-\gamma & 2\gamma & 1-4\,\gamma & \gamma \\ \hline & \delta & 1-2\delta & \delta \end{array}
     \quad\text{with}\quad \gamma = \frac{1}{\sqrt{3}}\cos\left(\frac{\pi}{18}\right) + \frac12,\;
     \delta = \frac{1}{6(2\gamma-1)^2}"""),
    ("radau-iia3", r"""A = \begin{pmatrix} \frac{5}{12} & -\frac{1}{12} \\ \frac34 & \frac14
     \end{pmatrix}, \quad \mathbf{b}^T = \begin{bmatrix} 3/4 & 1/4 \end{bmatrix}"""),
    ("midpoint", r"""\begin{array}{c|c} \theta & \theta \\ \hline & 1 \end{array} \[\theta = 1
     - \frac{1}
     {2}\]"""),
    ("heun", r"0 & \\ 1 & 1 \\ \hline \hat{b} & 1 & 0 \\ b & 0.5 & 0.5"),
    ("heun", r"""\begin{tabular}{|c|cc|}\hline 0 & 0 & 0\\ \hline 1 & 1 & 0\\ \hline
     & 1/2 & 1/2 \\ \hline\end{tabular}"""),
]  # fmt: skip
PROGRAMS = [
    ("rk4", "A = [0 0 0 0\n 1/2 0 0 0 % row\n 0 1/2 0 0; ...\n 0, 0, 1, 0];\nb = [1 2 2 1]'/6;"),
    ("rk4", "s = 4; A = zeros(s); A(2,1) = 1/2; A(3,2) = .5; A(4,3) = 1;\nb = 1/6*[1; 2; 2; 1];"),
    ("rk4", "import numpy as np\nA = np.zeros((4, 4))\nA[1, 0] = .5\n"
     "A[2][1] = 1./2\nA[3, 2] = 1.\nb = np.array([1, 2, 2, 1]) / 6\nc = A.sum(axis=1)"),
    ("rk4", "A = zeros(4, 4)\nA[2,1] = 1//2\nA[3,2] = 1//2\nA[4,3] = 1\nb = [1, 2, 2, 1] .// 6"),
    ("rk4", "A = [[], [1/2], [0, 1/2], [0, 0, 1]]\nb = (1/6, 1/3, 1/3, 1/6)"),
    ("sdirk22", "function [A,b,c] = sdirk()\n% it's L-stable\ng = 1 - 1/sqrt(2);\n"
     "A = [g 0; 1 - g, g]; b = A(end,:); c = sum(A,2);\nend"),
    ("sdirk22", "a = 1-sqrt(2)/2; d = 1-a;\nrk.A = [a, 0; d a];\nrk.b = [d a].';\nrk.c = [a;1]"),
    ("sdirk22", 'import math\n\ndef tableau():\n    """A = [[1]]"""\n'
     '    g: float = 1 - math.sqrt(2) / 2\n'
     "    A = [[g, 0],\n         [1 -g, g]]\n    b = A[-1]\n    return A, b"),
    ("sdirk23", "const γ = (3 + √3)/6\nA = [γ 0\n     1-2γ γ]\nb = [1//2, 1//2]\nb̂ = [1, 0]"),
    ("sdirk23", "γ = (3 + sqrt(3))/6\nA = @SMatrix [γ 0; 1 - 2γ γ]\nb = Float64[1/2, 1/2]"),
    ("gauss4", "r = np.sqrt(3)\nA = np.array([[1/4, 1/4 - r/6],\n [1/4 + r/6, 1/4]], dtype=float)\n"
     "b = np.array([[0.5], [0.5]]).T\nprint(A @ b)"),
    ("gauss4", "A = [1/4, 1/4 - ...\n sqrt(3)/6; 1/4+3^(1/2)/6 1/4], b = [1 1]./2"),
    ("radau-iia3", "from fractions import Fraction\nA = [[Fraction(5, 12), -Fraction('1/12')],\n"
     " [Fraction(3,4), Fraction(1, 4)]]\nb = [sp.Rational(3, 4), S(1)/4]"),
    ("radau-iia3", "A = [5 9; -1 3]';\nA = A/12;\nb = [3/4 1/4];\nb = b(:);"),
    ("radau-iia3", "rk = RungeKuttaMethod(A=np.array([[5/12, -1/12],\n"
     " [3/4, 1/4]]),\n b=[3/4, 1/4])"),
    ("radau-iia3", "tab = {'A': [[5/12, -1/12], [3/4, 1/4]],\n 'b': [3/4, 1/4], 'name': 'a;b',}"),
    ("radau-iia3", '{"A": [[5/12, -1/12], [3/4, 1/4]], "b": [3/4, 1/4]}'),
    ("radau-iia3", "A_radau = [[5/12 -1/12]; [3/4 1/4]]\nb_radau = [3/4 1/4; 1 0]"),
    ("heun", "A = [[0.  0. ]\n [1.  0. ]]\nb = [0.5 0.5]"),
    ("heun", "A = [0 0; 1 0]; α = [1//2; 1//2]; c = A*ones(2,1)"),
    ("heun", "A, b = [[0, 0], [1, 0]], [0.5, 0.5]"),
    ("heun", "A =\n\n     0     0\n     1     0\n\nb =\n\n    0.5000\n    0.5000\n"),
    ("heun", '{"heun": {"a": [[], [1]], "B": [0.5, "1/2"], "order": 2, "stages": 2}}'),
    ("sdirk23", "A = np.zeros((2, 2)); g = (3 + 3**.5)/6\nA[0, 0] = A[1, 1] = g\n"
     "A[1, 0] = 1 - 2*A[0, 0]\nb = np.array([.5, .5])\nif A[0, 0] == g: print(A, sep='')"),
    ("backward-euler", "A = 1; b = 1; c = 1;"),
    ("backward-euler", "A = [1]\nb = [1]"),
    ("sdirk22", 'name = "mine" # 1/2\nA = [[g], [1 - g, g]]\nb = [1 - g, "g"]\n[parameters]\n'
     "g = root(2*x^2 - 4*x + 1, 0.3)"),
]  # fmt: skip


def saved(tmp_path, text, name="pasted.txt"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


def assert_same(tableau, name):
    expected = mb.scheme(name).tableau
    np.testing.assert_array_equal(tableau.A, expected.A)
    np.testing.assert_array_equal(tableau.b, expected.b)


@pytest.mark.parametrize(("name", "text"), GRIDS + LATEX + PROGRAMS, ids=lambda x: x[:16])
def test_what_people_paste_gives_the_catalogue_tableau_and_saves_as_toml(tmp_path, name, text):
    path = saved(tmp_path, text)
    assert_same(mb.scheme(path).tableau, name)
    copy = saved(tmp_path, mb.schemes(path).render("toml"), "copy.toml")
    assert_same(mb.scheme(copy).tableau, name)


@pytest.mark.parametrize(
    "file",
    ["bars.txt", "latex.tex", "matlab.m", "unquoted.toml", "radau.json", "julia_rational.toml"],
)
@pytest.mark.parametrize("ending", ["", ".toml", ".m"])
def test_the_content_tells_the_format(tmp_path, file, ending):
    assert_same(
        mb.scheme(Path(shutil.copy(DATA / file, tmp_path / f"x{ending}"))).tableau, "radau-iia3"
    )


@pytest.mark.parametrize(
    ("file", "order", "note"),
    [
        ("box.txt", 3, "rounded"),
        ("embedded.toml", 2, "embedded weights (bhat) are ignored"),
        ("lobatto_iiib2.toml", 2, "c differs from the row sums"),
        ("sundials_SDIRK_2_1_2.txt", 2, "embedded weights (d) are ignored"),
        ("sundials_KVAERNO_4_2_3.txt", 3, "embedded weights (d) are ignored"),
        ("radau5_4digits.toml", 1, "Within its digits it has order 5. If radau-iia5 is meant"),
    ],
)
def test_what_is_ignored_or_assumed_is_noted(file, order, note):
    result = mb.schemes(DATA / file)
    assert result.rows[0]["order"] == order
    assert note in " ".join(result.notes)


@pytest.mark.parametrize("name", ["mine.toml", "mine.py", "mine"])
def test_a_helper_variable_is_a_parameter_whatever_the_file_is_called(tmp_path, name):
    text = "name = 'mine'\ng = 0.3\nd = 1 - g\nA = [[g], [d, g]]\nb = [d, g]"
    assert_same(mb.scheme(f"{saved(tmp_path, text, name)}:g=1 - sqrt(2)/2").tableau, "sdirk22")


def test_a_long_line_of_dots_in_a_description_is_no_deep_key():
    assert_same(mb.scheme(DATA / "dots.toml").tableau, "backward-euler")


def test_an_imex_pair_yields_both_tables_and_is_one_scheme():
    pair = DATA / "sundials_ARK324L2SA_pair.txt"
    for tableau, half in zip(read_tableaux(pair), ("ERK", "DIRK"), strict=True):
        assert_same(tableau, DATA / f"sundials_ARK324L2SA_{half}_4_2_3.txt")
    read, known = mb.scheme(pair), mb.scheme("ark324l2sa")
    assert read.order == 3
    for half, published in zip(read.tableau.halves, known.tableau.halves, strict=True):
        assert pytest.approx(published.A, abs=1e-14) == half.A


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dear all,\nhere it is.", "no tableau was found"),
        ("0 0 0\n1 1 0\n0 0.5 0.5", "no tableau was found"),
        ("0 | 0 0\n1 | 1 0", "no row of weights"),
        ("1 | 1\n | 1/2 1/2", "2 weights, but 1 row"),
        ("0 | 0 0\n1 | 1 0\n | 0,5 0,5", "decimals with a point"),
        ("0 | 0 0\n1 | 2 0\n | 1/2 1/2", "c[2] is not the sum"),
        ("0 |\n1 | 1\n1 |                   1\n  | 1/3 1/3 1/3", "Write its zeros out"),
        ("γ | γ\n | 1", "Add a line like gamma = 1/4"),
        ("1 | 1/2γ\n | 1\nγ = 2", "where its denominator ends"),
        (r"\begin{array}{c|c} 3/2 & 1\frac12 \\ \hline & 1 \end{array}", "sum or a product"),
        (r"\begin{array}{c|c} 1 & 1 \pm 2 \\ \hline & 1 \end{array}", "A[1][1]"),
        (r"\begin{array}{c|c} 1 & 1 \\ \hline & 1", r"\end"),
        ("A = [1]; b = [1]; A = [2];", "A is set more than once"),
        ("g = 1; A = [g]; g = 2; b = [1];", "g is set more than once"),
        ("A = [1]; b = [1]; A += 1", "never run"),
        ("A = [1 0; 0 1] + 1; b = [1 0]", "never run"),
        ("A = [1 0; 0 1]^2; b = [1 0]", "never run"),
        ("A = inv([1 0; 0 2]); b = [1 0]", "never run"),
        ("A = 1./[1 2; 3 4]; b = [1 0]", "never run"),
        ("A = zeros(2); b = [1 0];\nfor i = 1:2\n A(i,i) = 1;\nend", "never run"),
        ("A = [1]; b = [1];\nif x\n A(1,1) = 2;\nend", "never run"),
        ("A = np.eye(2)\nb = [1, 0]", "unknown function 'eye'"),
        ("A = np.zeros((2, 2))\nnp.fill_diagonal(A, 1)\nb = [1, 0]", "never run"),
        ("A = np.zeros((2, 2))\nA[[0, 1], [0, 1]] = 1\nb = [1, 0]", "never run"),
        ("A = zeros(2); b = [1 0]; for i = 1:2, A(i,i) = 1; end", "never run"),
        ("A = [[0, 1] [0, 0]]\nb = [1, 0]", "never run"),
        ("A = np.array([[1//2]])\nb = [1]", "rounds down"),
        ("A = [0 0; 1 0]", "b is missing"),
        ("A = [0 0; 1 0\nb = [1 0]", "bracket"),
        ("A = zeros(100000); b = [1]", "64 stages"),
        ("A =\n 1.0e+03 *\n 1 0\n 0 1\nb = 1 0", "common factor"),
        ("A =\n 1 0 0\n 0 1 0\nb = 1 0 0", "not square"),
        ('{"A": [[1]], "A": [[2]], "b": [1]}', "more than once"),
        ("1 | 1\n | 1\nand\n1/2 | 1/2\n | 1", "2 tableaux"),
    ],
    ids=lambda x: x[:16],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, message):
    with pytest.raises(mb.InputError, match=r"pasted\.txt") as caught:
        mb.scheme(saved(tmp_path, text))
    assert message in str(caught.value)


def test_a_program_is_never_run(tmp_path):
    witness = (tmp_path / "witness").as_posix()
    text = f"x = open('{witness}', 'w')\nopen('{witness}', 'w')\nA = [[1]]\nb = [1]"
    assert_same(mb.scheme(saved(tmp_path, text, "code.py")).tableau, "backward-euler")
    assert not Path(witness).exists()


def test_the_command_saves_a_tableau_file_and_reads_its_own_json(tmp_path, run):
    for name in ("mine.toml", "mine.json"):
        assert run("schemes", DATA / "latex.tex", "-o", tmp_path / name).exit_code == 0
        assert mb.scheme(tmp_path / name).order == 3
    before = (tmp_path / "mine.toml").read_text()
    assert run("schemes", "rk4", "heun", "-o", tmp_path / "mine.toml").exit_code == 2
    assert (tmp_path / "mine.toml").read_text() == before
