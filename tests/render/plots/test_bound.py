import numpy as np
import pytest

import mgrit_bounds as mb


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_curves_mark_the_maximum_and_the_threshold():
    result = mb.bound("esdirk33", k=[3, 5], relax="F")
    (axes,) = result.plot().axes
    marks = {
        (line.get_marker(), *map(float, xy)) for line in axes.lines for xy in line.get_xydata()
    }
    for row in result.rows:
        assert {("o", row["argmax"], row["sup"]), ("X", row["threshold"], 1)} <= marks
    assert legend(axes) == ["k = 3", "k = 5", "maximum", "threshold"]


def test_the_plane_has_both_stability_boundaries():
    axes = mb.bound("rk4", k=2, relax="F", plane=True).plot().axes[0]
    assert legend(axes) == ["fine stability boundary", "coarse stability boundary"]


def test_an_operator_is_drawn_on_the_contours():
    values = np.array([1 + 2j, 3, 1 - 2j])
    axes = mb.bound("sdirk22", k=2, relax="F", eigenvalues=values, dt=0.5).plot().axes[0]
    assert {complex(*xy) for xy in axes.lines[0].get_xydata()} == set(0.5 * values)


def test_several_nt_are_drawn_against_nt():
    result = mb.bound("gauss4", k=2, relax="F", axis="imag", zmax=1, nt=[16, 64])
    (axes,) = result.plot().axes
    assert axes.lines[0].get_xydata().tolist() == [[row["nt"], row["sup"]] for row in result.rows]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_ending_chooses_the_file_type(tmp_path, kind, start):
    named = mb.Tableau([[1]], [1], name=r"$\nonsense{$")
    mb.table(named, k=2, relax="F").plot(path := tmp_path / f"phi.{kind}")
    assert path.read_bytes().startswith(start)


def test_a_panel_without_curves_says_why():
    (axes,) = mb.bound("trapezoid", k=2, relax="F", axis="imag").plot().axes
    assert "Unbounded" in axes.texts[0].get_text()
