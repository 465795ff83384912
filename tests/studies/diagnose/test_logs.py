"""The reader, on real logs as they reach people's disks."""

import gzip
import json
import re
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.studies.diagnose.logs.reader import read_runs

LOGS = Path(__file__).parents[2] / "data" / "logs"
XBRAID, PYMGRIT = ((LOGS / f"{name}.log").read_text() for name in ("weight", "pymgrit-f-cycle"))


@pytest.fixture
def read(tmp_path):
    def runs(content):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return [run for _, run in read_runs(tmp_path / "log")[0]]

    return runs


def test_settings(read):
    (run,) = read(XBRAID)
    assert (run.nt, run.dt, run.levels, run.factors) == (256, 1 / 256, 3, (4, 4))
    assert (run.sweeps, run.c_weights, run.cycle) == ((1, 1), (1.3, 1.3), "V")
    assert (run.numbers, run.residuals[0], run.outcome) == (list(range(9)), 6.64116, "converged")
    (run,) = read(PYMGRIT)
    assert (run.nt, run.dt, run.factors, run.cycle) == (128, 1 / 128, (2, 2, 2), "F")
    assert (run.numbers[0], run.c_weights[0], run.outcome) == (1, 1.3, "converged")


def each_line(form):
    return lambda text: "".join(form.format(line) for line in text.splitlines())


SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: ("Größe 日本\n" + text).encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "appended in utf-16": lambda text: text[:400].encode() + text[400:].encode("utf-16-le"),
    "latin-1": lambda text: ("Größe\n" + text).encode("latin-1"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "colour": lambda text: re.sub(r"([\w.+-]+)", "\x1b[1;32m\\1\x1b[0m", text),
    "open mpi": each_line("[1,0]<stdout>:{}\n"),
    "mpich": each_line("[0] {}\n[1] my rank is 1\n"),
    "slurm": each_line("  0: {}\n"),
    "time stamps": each_line("2026-03-01 12:00:07 {}\n"),
    "own output": each_line("{}\nNewton: iterations = 3, time steps: 7, conv 1e-3\n 0 1 2\n"),
    "no own newline": lambda text: text.replace("  Braid: ||", "." * 5000 + "  Braid: ||"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "tabs": lambda text: re.sub("  +", "\t", text),
    "two handlers": each_line("{0}\n{0}\n"),
    "json": json.dumps,
    "no last newline": str.rstrip,
}


@pytest.mark.parametrize("text", [XBRAID, PYMGRIT], ids=["xbraid", "pymgrit"])
@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_a_log_reads_the_same_however_it_is_saved(read, text, saved):
    assert read(saved(text)) == read(text)


def test_decimal_commas(read):
    assert read(re.sub(r"(\d)\.(\d)", r"\1,\2", XBRAID)) == read(XBRAID)


def test_several_runs(read):
    texts = [XBRAID, PYMGRIT, PYMGRIT, (LOGS / "print-1.log").read_text(), XBRAID]
    assert read("".join(texts)) == [run for text in texts for run in read(text)]


def in_turn(label, *texts):
    lines = [
        (i, f"{label.format(rank)}{line}\n")
        for rank, text in enumerate(texts)
        for i, line in enumerate(text.splitlines())
    ]
    return "".join(line for _, line in sorted(lines, key=lambda pair: pair[0]))


@pytest.mark.parametrize("label", ["[{}] ", "Mon Mar  2 11:02:44 2026[1,{}]<stdout>:"])
def test_two_programs_in_one_file(read, label):
    other = (LOGS / "skip.log").read_text()
    assert read(in_turn(label, XBRAID, other)) == read(XBRAID) + read(other)


def test_two_programs_without_labels_are_refused(read):
    with pytest.raises(mb.InputError, match="several runs are mixed"):
        read(in_turn("", XBRAID, (LOGS / "f-cycle.log").read_text()))


def test_the_full_residual_decides_the_outcome(read):
    full = re.sub(r"(Braid: (\|\| r_\d+ \|\|).*\n)", r"\1Braid: Full \2 = 1.000000e+00,\n", XBRAID)
    (run,) = read(full.replace("  Braid Solver", "Braid: Max. iterations reached.\n  Braid Solver"))
    assert (run.residuals, run.outcome) == (read(XBRAID)[0].residuals, "max-iterations")


def test_a_second_drive_is_a_run_of_its_own(read):
    first, second = read(XBRAID + XBRAID.replace("Braid: Begin simulation", ""))
    assert first == second


def test_uneven_coarsening_is_seen(read):
    warned = "WARNING - Non-uniform coarsening between level 0 and 1. Poorly tested.\n" + PYMGRIT
    assert [list(run.departures) for run in read(warned + PYMGRIT)] == [["coarsening"], []]


def test_print_level_3_shows_k(read):
    text = (LOGS / "print-3-two-ranks.log").read_text()
    (run,) = read(text[: text.index("Braid Solver")])
    assert (run.nt, run.factors, run.levels) == (64, (4,), None)


@given(st.sampled_from([XBRAID, PYMGRIT]), st.floats(0.25, 1))
@settings(max_examples=150)
def test_a_log_that_is_cut_off_says_nothing_false(read, text, share):
    (whole,), (cut,) = read(text), read(text[: int(share * len(text))])
    assert cut.residuals == whole.residuals[: len(cut.residuals)]
    for key in ("nt", "dt", "levels", "factors", "sweeps", "c_weights", "cycle", "tol"):
        assert getattr(cut, key) in (None, (), getattr(whole, key))


ODD = ["0", "1", "-1", "nan", "inf", "9999999999", "1.0e+999", "0.000000e+00", "1.0e-320", "", "\n"]


@given(st.sampled_from([XBRAID, PYMGRIT]), st.data(), st.sampled_from([None, "backward-euler"]))
@settings(max_examples=40)
def test_a_damaged_log_gives_a_result_or_a_message(tmp_path, text, data, fine):
    parts = re.split(r"(\d[\d.e+-]*)", text)
    for index in data.draw(st.sets(st.integers(0, len(parts) - 1), max_size=12)):
        parts[index] = data.draw(st.sampled_from(ODD) | st.text(max_size=5))
    (tmp_path / "log").write_text("".join(parts), "utf-8")
    options = {"problem": "heat1d:nx=3", "no_advice": True} if fine else {}
    with suppress(mb.InputError):
        result = mb.diagnose(tmp_path / "log", fine, **options)
        assert "NaN" not in result.render("json")
        assert result.render()


@pytest.mark.parametrize("content", [b"", b"iterations = 3\n", bytes(range(256)) * 9])
def test_a_file_that_is_no_log(run, tmp_path, content):
    (tmp_path / "notes.txt").write_bytes(content)
    result = run("diagnose", tmp_path / "notes.txt")
    assert result.exit_code == 2
    assert "notes.txt: no line is from XBraid or PyMGRIT" in result.stderr


def test_a_long_log_is_not_held(tmp_path):
    (tmp_path / "log").write_text(
        XBRAID.replace("  Braid: || r_3", "x" * 30_000_000 + "Braid: || r_3")
    )
    tracemalloc.start()
    ((_, run),), _ = read_runs(tmp_path / "log")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(run.residuals), peak < 10_000_000) == (9, True)
