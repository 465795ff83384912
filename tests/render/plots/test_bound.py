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


def test_the_two_step_factors_stand_above_phi():
    (axes,) = mb.bound("heun", coarse="backward-euler", k=4, relax="F", zmax=2).plot().axes
    (above,) = axes.child_axes
    (z, fine), (_, coarse) = (line.get_data() for line in above.lines[:2])
    assert fine == pytest.approx((1 - z + z**2 / 2) ** 4)
    assert coarse == pytest.approx(1 / (1 + 4 * z))


def test_one_k_on_a_ray_gets_a_curve_for_each_nt():
    options = {"k": 4, "relax": "F", "axis": "imag"}
    (above,) = mb.bound("backward-euler", nt=[16, 64], **options).plot().axes[0].child_axes
    assert legend(above)[:3] == ["nt = 16", "nt = 64", "any nt"]
    for line, nt in zip(above.lines, (16, 64, None), strict=False):
        t, values = line.get_data()
        assert values == pytest.approx(mb.factor("backward-euler", 1j * t, k=4, relax="F", nt=nt))


def test_several_levels_are_drawn_against_the_levels():
    result = mb.bound("sdirk22", k=[2, 4], relax="F", levels="2..max", nt=32, eigenvalues=[1], dt=1)
    (axes,) = result.plot().axes
    drawn = [xy for line in axes.lines[:2] for xy in line.get_xydata().tolist()]
    assert drawn == [[row["levels"], row["sup"]] for row in result.rows]
    assert legend(axes) == ["k = 2", "k = 4"]


def test_schemes_with_one_k_share_a_panel():
    (axes,) = mb.table("sdirk22", "sdirk33", k=8, relax="F").plot().axes
    assert (axes.get_title(), legend(axes)[:2]) == ("F, k = 8", ["sdirk22", "sdirk33"])


@pytest.mark.filterwarnings("error")
def test_many_schemes_make_a_compact_grid_with_one_scale():
    figure = mb.table(k=[2, 4]).plot()
    assert figure.axes[0].get_gridspec().get_geometry() == (3, 6)
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}) == 1
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.p0)
    assert figure.bbox_inches.contains(*drawn.p1)
