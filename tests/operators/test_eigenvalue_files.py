import gzip
import io
import pickle

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from refusal import refused

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues
from mgrit_bounds.operators.sources import load_factors, load_operator

COMPLEX = [1.5 + 2j, 0.25 - 300j, 4]
REAL = [1.5, 0.25, 400]


@pytest.fixture
def read(tmp_path):
    def from_content(content, selector=""):
        path = tmp_path / "eig.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_eigenvalues(f"{path}{selector}", "eig.txt")

    return from_content


@pytest.mark.parametrize(
    "text",
    [
        "1.5 2\n0.25 -300\n4 0",
        "1.5,2\n\n0.25, -3e2\n,\n4,0,\n",
        "1.5\t2\r\n0.25\t-300\r\n4\t0\r\n",
        " (1.5e+00+2.0e+00j)\n (2.5e-01-3.0e+02j)\n (4.0e+00+0.0e+00j)\n",
        "ans =\n\n   1.5000 + 2.0000i\n   0.2500 - 300.0000i\n   4.0000 + 0.0000i\n",
        "1.5+2i\n0.25-300i\n4\n",
        "1.5 +2i\n0.25 -300i\n4 +0i\n",
        "3-element Vector{ComplexF64}:\n 1.5 + 2.0im\n 0.25 - 300.0im\n 4.0 + 0.0im\n",
        "(1.5D+00,2.0D+00)\n(2.5D-01,-3.0D+02)\n(4.0D+00,0.0D+00)\n",
        " (  1.5 ,  2.0 )\n (0.25, -300.)\n (4,0)\n",
        "(1.5,2.0) (0.25,-300.0) (4.0,0.0)\n",
        "1.5D0 2D0\n2.5d-1 -3D2\n4D0 0D0\n",
        "Re;Im\n1,5;2\n0,25;-300\n;\n4;0\n",
        "sep=;\n;Realteil;Imaginärteil\n;1,5;2\n;0,25;-3E+02\n;4;0\n",
        "1,5\t2\n0,25\t-300\n4\t0\n",
        "1,5 2,0\n0,25 -300,0\n4,0 0,0\n",
        "1,5+2i\n0,25-300i\n4\n",
        '"re","im"\n"1,5","2"\n"0,25","-300"\n"4","0"\n',
        '"1.5","2"\n"0.25","-300"\n"4","0"\n',
        "imag,real\n2,1.5\n-300,0.25\n0,4\n",
        "index,Re(λ),Im(λ),residual\n1,1.5,2,1e-9\n2,0.25,-300,0\n3,4,0,0\n",
        ",0,1\n0,1.5,2\n1,0.25,-300\n2,4,0\n",
        ",0\n0,(1.5+2j)\n1,(0.25-300j)\n2,(4+0j)\n",
        '"","x"\n"1",1.5+2i\n"2",0.25-300i\n"3",4+0i\n',
        "# k re im\n1 1.5 2\n2 0.25 -300\n3 4 0\n",
        "2D run 7\nre im\n% a\n1.5 2 # b\n! c\n0.25 \u2212300\n4 0\n",
        "[1.5 +2.j 0.25-300.j 4.  +0.j]",
        "[(1.5+2j), (0.25-300j), (4+0j)]",
        "{1.5 + 2.*I, 0.25 - 3.*^2*I, 4.}",
        "im,re,status\n2,1.5,checked\n-300,0.25,\n0,4,not converged\n",
        "1.5 2;\n0.25 -300;\n4 0;\n",
    ],
)
def test_complex_notations(read, text):
    assert read(text)[0].tolist() == COMPLEX


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n0.25\n400\n",
        "1.5, 0.25, 400\n",
        "1,5\n0,25\n400\n",
        "real\n1,5\n0,25\n400,0\n",
        "mode eigenvalue\n1 1.5\n2 0.25\n3 400\n",
        "eigenvalue,multiplicity\n1.5,1\n0.25,2\n400,1\n",
        "MATLAB output\n1.5\n0.25\n0.4+003\n",
    ],
)
def test_real_notations(read, text):
    values, _ = read(text)
    assert values.tolist() == REAL
    assert values.dtype == float


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read("Réel;Imag\n1,5;2\n0,25;-300\n4;0\n".encode(encoding))[0].tolist() == COMPLEX


def test_titles_are_reported(tmp_path):
    path = tmp_path / "eig.csv"
    path.write_text("My spectrum\n\nre,im\n1.5,2\n")
    (note,) = load_operator(eigenvalues=path).notes
    assert "line 1 ('My spectrum'), line 3 ('re,im')" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n\nnan\n", "line 4.*NaN"),
        ("NaN\n1\n", "line 1.*NaN"),
        ("re,im\n1.5,2\n3,NaN\n", "line 3.*NaN"),
        ("1 + 2i\nNaN + NaNi\n", "line 2.*NaN"),
        ("1\n#N/A\n2\n", "line 2.*not a row of numbers"),
        ("#DIV/0!\n2\n", "line 1.*not a row of numbers"),
        ("1.2.3\n4\n", "line 1.*not a row of numbers"),
        ("1\n2\ntotal\n3\n", "line 3.*'total'"),
        ("1\n5%\n", "line 2"),
        ("1\ni\n", "line 2"),
        ("1.5 2\n3\n", "line 2.*1 number, but line 1 has 2"),
        ("1.5,abc\n2.5,3\n", "line 2.*2 numbers, but line 1 has 1"),
        ("(1.5)\n2\n", "line 1.*sign is unclear"),
        ("1.5,\n,2\n", "line 2.*empty cell"),
        ("1,5;2\n1.234,5;0\n", "line 2.*thousands"),
        ("1.0e+03 *\n\n0.5\n", "line 1.*MATLAB"),
        ("abs,phase\n1.5,2\n", "does not name"),
        ("1 2 3\n4 5 6\n7 8 9\n", "--matrix"),
        ("# nothing\n", "no numbers"),
        ("", "no numbers"),
        ("a,b\nx,1\n", "no row of numbers"),
    ],
)
def test_bad_rows_are_named(read, text, message):
    with refused(match=message):
        read(text)


def test_line_numbers_survive_long_files(read):
    with pytest.raises(InputError, match=r"line 150002.*NaN"):
        read("re im\n" + "1.25 2.5\n" * 150_000 + "nan 0\n")


def test_a_lone_comma_is_settled_as_the_message_says(read):
    with pytest.raises(InputError, match=r"ambiguous.*'re' for one column, or 're,im' for two"):
        read("1,5\n2,25\n")
    assert read("re\n1,5\n2,25\n")[0].tolist() == [1.5, 2.25]
    assert read("re,im\n1,5\n2,25\n")[0].tolist() == [1 + 5j, 2 + 25j]
    assert read("1,5\n2,25\n", ":1,2")[0].tolist() == [1 + 5j, 2 + 25j]
    assert read("1,5\n2,05\n")[0].tolist() == [1.5, 2.05]
    assert read("1,5\n7,-2\n")[0].tolist() == [1 + 5j, 7 - 2j]


def test_an_index_is_settled_as_the_message_says(read):
    text = "1 9.5\n2 39\n3 88\n"
    with pytest.raises(InputError, match=r"eig.txt:2 for an index.*'index re' or 're im'"):
        read(text)
    for values, _ in (read(text, ":2"), read("index re\n" + text)):
        assert values.tolist() == [9.5, 39, 88]
    for values, _ in (read(text, ":1,2"), read("re im\n" + text)):
        assert values.tolist() == [1 + 9.5j, 2 + 39j, 3 + 88j]
    with pytest.raises(InputError, match=r"index.*eig.txt:2,3"):
        read("1 5 1\n2 6 2\n")
    assert read("a b c\n1 5 1\n2 6 2\n", ":b,c")[0].tolist() == [5 + 1j, 6 + 2j]
    with pytest.raises(InputError, match="does not pick"):
        read(text, ":3")


@given(
    st.lists(st.complex_numbers(max_magnitude=1e100), min_size=1, max_size=5),
    st.sampled_from(
        [
            "({0:.17e}{1:+.17e}j)",
            "{0:.17e} {2} {3:.17e}im",
            "({0:.17E},{1:.17E})",
            "{0!r}, {1!r}",
            "{0:.17e};{1:.17e}",
        ]
    ),
)
def test_any_values_round_trip(read, values, form):
    lines = [form.format(v.real, v.imag, "-+"[v.imag >= 0], abs(v.imag)) for v in values]
    text = "\n".join(lines)
    assert read(text.replace(".", ",") if ";" in form else text)[0].tolist() == values


@given(st.text('0123456789 ,;.+-eij()"\t\n#', max_size=30))
def test_any_text_is_read_or_refused(read, text):
    try:
        values, _ = read(text)
    except InputError:
        return
    assert values.size
    assert not np.isnan(values).any()  # an infinite one is a constraint


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def test_binary_files(read):
    values = np.array(COMPLEX)
    pairs = np.column_stack([values.real, values.imag])
    for content in (
        saved(np.save, values),
        saved(np.save, pairs),
        gzip.compress(saved(np.savetxt, pairs)),
        saved(np.savez, values),
        saved(scipy.io.savemat, {"lam": values, "K": np.eye(3), "dt": 0.1}),
        saved(scipy.io.savemat, {"D": np.diag(values)}, format="4"),
        saved(scipy.io.mmwrite, values[:, None]),
    ):
        assert read(content)[0].tolist() == COMPLEX


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([1, np.nan])), "value 2 of 2 is NaN"),
        (saved(np.save, np.ones((3, 3))), "--matrix"),
        (saved(np.save, np.ones(0)), "empty"),
        (saved(np.save, np.array([{}])), "pickled"),
        (pickle.dumps([1.0]), "pickle"),
        (saved(np.save, np.ones(9))[:-8], "not a valid .npy"),
    ],
)
def test_bad_binary_files(read, content, message):
    with refused(match=message):
        read(content)


def test_factors_are_kept_as_written():
    factors = load_factors([-0.5, -1e-15], np.array([0.25j, -1]))
    assert factors.fine.tolist() == [-0.5, -1e-15]
    assert factors.coarse.tolist() == [0.25j, -1]
    with pytest.raises(InputError, match="lengths differ, 1 and 2"):
        load_factors([1], [1, 2])
    with refused(match="--coarse-factors: it is missing"):
        load_factors([1], None)
