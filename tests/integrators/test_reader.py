import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names

CLEAN = """name = "mine"
order = 3
A = [["gamma"], ["1 - 2*gamma", "gamma"]]
b = [0.5, 0.5]

[parameters]
gamma = "(3 + sqrt(3))/6"
"""
FIGURES = ("sup", "argmax", "threshold")


def figures(scheme, **options):
    rows = mb.bound(scheme, k=[2, 3], **options).rows
    return {
        (j, key): row[key] for j, row in enumerate(rows) for key in FIGURES if row[key] is not None
    }


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("A =", "a =").replace("b =", "B =").encode(),
        CLEAN.replace("1 - 2", "1 − 2").encode(),
        CLEAN.replace('"gamma"', "“gamma”").encode(),
        f"```toml\n{CLEAN}```\n".encode(),
        ("# Nørsett\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("order", 'c = ["gamma", "1 - gamma"]\norder').encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, data):
    (path := tmp_path / "mine.toml").write_bytes(data)
    assert figures(path) == figures("sdirk23")


@pytest.mark.parametrize("name", [name for name in names() if name != "exact"])
@pytest.mark.parametrize("digits", [8, 16])
def test_decimals_give_the_exact_result_to_their_digits(tmp_path, name, digits):
    exact = mb.scheme(name)
    A = [[float(f"{x:.{digits}g}") for x in row] for row in exact.tableau.A]
    b = [float(f"{x:.{digits}g}") for x in exact.tableau.b]
    text = f"order = {exact.order}\nA = {A}\nb = {b}".replace("-", "−")
    (path := tmp_path / "rounded.toml").write_text(text, encoding="utf-8")
    rounded = mb.scheme(path)
    for key in ("stage_order", "a_stable", "l_stable", "stiffly_accurate"):
        assert getattr(rounded, key) == getattr(exact, key)
    for axis in ("real", "imag"):
        expected = figures(exact, axis=axis, relax="F")
        assert figures(rounded, axis=axis, relax="F") == pytest.approx(expected, rel=1e-5)


def entry(text):
    return f'A = [["{text}"]]\nb = [1]'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "A is missing"),
        ("A = [[1]]", "b is missing"),
        ("A = [1]\nb = [1]", "row 1 of A must be a list"),
        ("A = [[1, 2]]\nb = [1]", "row 1 of A has 2 entries"),
        ("A = [[1]]\nb = [0.5, 0.5]", "b has 2 entries"),
        ("A = [[1]]\na = [[1]]\nb = [1]", "A is given twice"),
        ("A = [[1/2]\nb = [1]", "not valid TOML"),
        ("A = [[true]]\nb = [1]", "A[1][1]: 'True' is not a number"),
        ("A = [[nan]]\nb = [1]", "A[1][1]: 'nan' is not a finite"),
        ("A = [[1]]\nb = [0.9]", "b sum to 0.9, not"),
        ("A = [[1]]\nb = [1]\nc = [0.5]", "c[1] is not the sum"),
        ("A = [[1]]\nb = [1]\norder = 2", "order = 2 is declared"),
        ("A = [[0.5]]\nb = [1]\norder = 1", "have order 2"),
        ("A = [[1]]\nb = [1]\nordr = 2", "Did you mean order"),
        ("A = [[1]]\nb = [1]\n[parameters]\norder = 2", "Move it above"),
        (entry("gama") + "\n[parameters]\ngamma = 1", "A[1][1]: the name 'gama' is unknown"),
        (entry("p") + '\n[parameters]\np = "q"\nq = "2*p"', "circular"),
        (entry("1/(sqrt(2)**2 - 2)"), "A[1][1] divides by zero"),
        (entry("sqrt(-1)"), "negative"),
        (entry("root(x**2 + 1, 0)"), "has none"),
        (entry("0,5"), "decimals with a point"),
        (entry("9**9**9"), "exponent beyond"),
        (entry("(9**99)**99"), "outside the range"),
        (entry("1e999999999"), "digits"),
        (entry("(" * 500 + "1" + ")" * 500), "nested"),
        (entry("-" * 500 + "1"), "nested"),
        ("A = " + "[" * 5000 + "]" * 5000, "nested"),
        (f"A = {[[0]] * 65}\nb = {[1] + [0] * 64}", "64 stages"),
        (f"A = {[[0] * 400] * 400}", "64 stages"),
        ("#" * 1_100_000, "1 MB"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files_get_a_message_that_names_them(tmp_path, run, text, message):
    (path := tmp_path / "bad.toml").write_text(text)
    result = run("bound", path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "bad.toml" in result.stderr
    assert message in result.stderr


def test_code_in_an_entry_is_never_run(tmp_path, run):
    witness = tmp_path / "witness"
    (path := tmp_path / "code.toml").write_text(entry(f"open('{witness.as_posix()}', 'w')"))
    assert run("schemes", path).exit_code == 2
    assert not witness.exists()


def test_a_file_takes_parameters_after_its_path(tmp_path):
    (path := tmp_path / "mine.toml").write_text(CLEAN)
    assert mb.scheme(f"{path}:gamma=1 - sqrt(2)/2").l_stable


def test_names_survive_a_western_code_page_and_others_are_refused(tmp_path):
    (path := tmp_path / "named.toml").write_bytes(CLEAN.replace("mine", "Nørsett").encode("cp1252"))
    assert mb.scheme(path).name == "Nørsett"
    path.write_bytes(CLEAN.replace("mine", "схема").encode("cp1251"))
    with pytest.raises(mb.InputError, match="Save the file as UTF-8"):
        mb.scheme(path)


def test_coefficients_with_more_digits_than_accuracy_are_judged_by_their_sum():
    A, sixth = [[0], [1], [0.25, 0.25]], 0.16666666687654
    assert mb.scheme(mb.Tableau(A, [sixth, sixth, 0.66666666654321])).order == 3
    with pytest.raises(mb.InputError, match="not 1"):
        mb.Tableau(A, [sixth, sixth, 0.66666766654321])
