import mgrit_bounds as mb


def test_the_largest_ratios_are_drawn_against_the_levels():
    options = {"problem": "heat1d:nx=7", "dt": 0.01, "nt": 16, "k": 2, "relax": "F"}
    result = mb.verify("sdirk22", levels="2..4", **options)
    factors, residuals = result.plot().axes
    for line, key in zip(factors.lines, ("observed_max", "predicted"), strict=False):
        assert line.get_xydata().tolist() == [[row["levels"], row[key]] for row in result.rows]
    assert residuals.get_xlabel() == "iteration"
