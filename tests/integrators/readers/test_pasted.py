"""Tableaux as spreadsheets save them, and as they stand in comments and Julia packages."""

import pytest

import mgrit_bounds as mb

TEXTS = {
    "csv": "1/4,1/4,0\n3/4,1/2,1/4\n,1/2,1/2\n",
    "csv with blanks and labels": "c,A,\n0.25,0.25,\n0.75,0.5,0.25\nb,0.5,0.5\n,,\n",
    "csv with decimal commas": "0,25;0,25;0\n0,75;0,5;0,25\n;0,5;0,5\n",
    "csv under a title": "My method,,\n\n1/4, 1/4, 0\n3/4, 1/2, 1/4\n, 1/2, 1/2\n",
    "csv in quotes": '"0,25","0,25","0"\n"0,75","0,5","0,25"\n"","0,5","0,5"\n',
    "remarks": "1/4 | 1/4 0\n3/4 | 1/2 1/4\n----\n | 1/2 1/2 (2nd order)\n | 1 0 (embedded)\n",
    "static arrays": "A = @SArray([1/4 0; 1/2 1/4])\nb = @SVector([1/2, 1/2])\n",
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_each_is_the_same_tableau(tmp_path, text):
    (tmp_path / "pasted").write_text(text)
    tableau = mb.scheme(tmp_path / "pasted").tableau
    assert (tableau.A.tolist(), tableau.b.tolist()) == ([[0.25, 0], [0.5, 0.25]], [0.5, 0.5])
