"""A list of levels gives the rows that each number of levels gives alone."""

import pytest

import mgrit_bounds as mb

RUN = {"problem": "heat1d:nx=7", "dt": 0.01, "k": 2, "relax": "F"}


@pytest.mark.parametrize(
    ("levels", "counts"),
    [
        ("2..4", [2, 3, 4]),
        ("2,3,max", [2, 3, 4]),
        ([4, "MAX", 2], [4, 2]),
        ("3..max", [3, 4]),
        (range(2, 4), [2, 3]),
    ],
)
@pytest.mark.parametrize("study", [mb.bound, mb.verify])
def test_a_row_for_each_number_of_levels(study, levels, counts):
    rows = study("sdirk22", levels=levels, nt=16, **RUN).rows
    assert rows == [study("sdirk22", levels=count, nt=16, **RUN).rows[0] for count in counts]


def test_max_is_that_of_each_grid():
    rows = mb.bound("sdirk22", levels="2..max", nt=[8, 16], **RUN).rows
    assert [(r["levels"], r["nt"]) for r in rows] == [(2, 8), (2, 16), (3, 8), (3, 16), (4, 16)]


def test_table_has_a_line_for_each_number_of_levels():
    result = mb.table("sdirk22", **RUN | {"k": "2,4x2"}, levels="3,max", nt=16)
    sups = {(row["k"], row["levels"]): row["sup"] for row in result.rows}
    (table,) = result.tables()
    assert table.rows[:2] == [
        {"label": "sdirk22", "levels": 3, "2": sups[2, 3], "4×2": sups[4, 3]},
        {"label": "", "levels": 4, "2": sups[2, 4]},
    ]


def test_runs_are_named_by_their_levels():
    histories = mb.verify("sdirk22", levels="2,3", nt=16, **RUN).tables()[1]
    assert [c.heading for c in histories.columns[1:]] == ["k=2 F levels=2", "k=2 F levels=3"]


@pytest.mark.parametrize("levels", ["1..3", "4..2", "2..max", "2,many", "", "2..41"])
def test_bad_lists(levels):
    with pytest.raises(mb.InputError, match="levels"):
        mb.bound("sdirk22", k=2, levels=levels)
