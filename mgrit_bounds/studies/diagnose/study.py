"""Why did my run behave as it did?"""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Annotated, Unpack, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, integer
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.integrators.imex import first_imex
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.keywords import Keyword, flags, refuse, refuse_unnamed, with_keywords
from mgrit_bounds.method import MAX_K
from mgrit_bounds.notes import Note, distinct, warning
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.diagnose import notes
from mgrit_bounds.studies.diagnose.better import better_setup
from mgrit_bounds.studies.diagnose.comparison import Comparison, Prediction
from mgrit_bounds.studies.diagnose.history import History
from mgrit_bounds.studies.diagnose.logs.reader import read_runs
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.diagnose.result import DiagnoseResult, DiagnoseRow, SchemeKeys
from mgrit_bounds.studies.diagnose.settings import Model, SettingOptions, described, overridden
from mgrit_bounds.studies.diagnose.verdict import on_comparison
from mgrit_bounds.studies.observed import ratio_keys
from mgrit_bounds.studies.pairs import PairOptions, pair_keys, pair_notes, read_pairs
from mgrit_bounds.studies.second_order import SystemOptions
from mgrit_bounds.studies.setups import MAX_NT
from mgrit_bounds.studies.spectrum import RegionOptions, has_operator
from mgrit_bounds.studies.split import ExplicitOptions, schemes_of, unsplit_notes
from mgrit_bounds.studies.subject import spectrum_for
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.threads import on_one_thread

_ADVISED = ("as-predicted", "transient", "diverges")


class DiagnoseOptions(
    PairOptions, SettingOptions, RegionOptions, SystemOptions, ExplicitOptions, total=False
):
    """The keywords of `diagnose`."""

    run: Annotated[Number | None, Keyword("int", "One run of the log, counted from 1.")]
    procs: Annotated[
        Number | None,
        Keyword("int", "The processors in time, for the advice. By default one an interval."),
    ]
    no_advice: Annotated[bool, Keyword("bool", "Do not search for a better set-up.", False)]


@with_keywords
@on_one_thread
def diagnose(
    log: str | os.PathLike[str], fine: SchemeLike | None = None, **options: Unpack[DiagnoseOptions]
) -> DiagnoseResult:
    """Read the log of an XBraid or PyMGRIT run, and set its residuals beside the prediction.

    The grid and the cycle come from the log. Keywords supply what it lacks, and override it.

    Parameters
    ----------
    log : path
        What the run printed. It may hold other output too, and several runs.
    fine : scheme, optional
        The scheme on the fine grid. Without it, the result has what the log alone shows.
    **options

    Returns
    -------
    Result
        One row for each run. `observed_max` is its largest ratio, `predicted` the bound on that,
        and `diagnosis` says in a word what follows. The notes give the reasons.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import mgrit_bounds as mb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "run.log")
    ...     _ = log.write_text("iter 1 | conv: 0.5 |\\niter 2 | conv: 0.02 |\\n")
    ...     row = mb.diagnose(log, "backward-euler", nt=64, k=2, relax="F", no_advice=True).rows[0]
    >>> row["observed_max"], row["diagnosis"]
    (0.04, 'as-predicted')
    """
    if not isinstance(log, str | os.PathLike):
        raise InputError("LOG: it is not a path. Name the file that holds the run's output.")
    refuse_unnamed(log, "LOG")
    only = None if options["run"] is None else integer(options["run"], "--run", least=1)
    if options["procs"] is not None:
        options["procs"] = integer(options["procs"], "--procs", least=1, most=MAX_NT)
    if fine is None:
        needing = PairOptions.__annotations__ | RegionOptions.__annotations__
        needing |= SystemOptions.__annotations__ | ExplicitOptions.__annotations__
        refuse(
            flags(options, *(key for key in needing if key != "dt"), "procs"),
            "it is for a prediction, which needs FINE. Name the run's scheme after the log",
        )
    numbered, total = read_runs(log, only)
    theory = None if fine is None else _Theory(fine, options)
    runs = [overridden(logged, options, options["dt"]) for _, logged in numbered]

    rows, told = [], []
    with progress("runs", len(runs)) as advance:
        for (number, logged), run in zip(numbered, runs, strict=True):
            row, said = _examine(number, run, theory)
            rows.append(row)
            told.append([*said, *notes.on_reading(logged, run)])
            advance()

    # One search is dear, so only the last run that behaves as its set-up must gets advice.
    sound = [i for i, row in enumerate(rows) if row["diagnosis"] in _ADVISED]
    if theory is not None and sound and not options["no_advice"]:
        run = runs[sound[-1]]
        method, given = Model.of(run).setups[0].method, theory.options_for(run)
        spectra = partial(theory.spectrum, given)
        rows[sound[-1]]["better"], advice = better_setup(theory.fine, run, method, spectra, given)
        told[sound[-1]].append(advice)

    found = _by_run([row["run"] for row in rows], told) if total > 1 else told[0]
    if only is None and total > len(rows):
        found.append(
            warning(
                "log-runs",
                f"The log holds {total:,} runs, and these are the last {len(rows)}. "
                "Choose another with --run.",
            )
        )
    found += [notes.LOG_ALONE] if theory is None else theory.notes
    return DiagnoseResult(rows, distinct(found), runs, total > 1)


class _Theory:
    """The schemes and the spectrum, with the predictions that the runs of a log share."""

    def __init__(self, fine: SchemeLike, options: DiagnoseOptions) -> None:
        self.fine, self._options = fine, options
        (self.pair,) = read_pairs([fine], options, MAX_K)
        self.notes: list[Note] = pair_notes([self.pair])
        self._spectra: dict[object, Spectrum] = {}
        self._predictions: dict[tuple[object, Setup], Prediction] = {}
        self._needs_dt = has_operator(options) or options["rayleigh"] is not None
        if not self._needs_dt:  # a bad range is refused whatever the log holds
            self.spectrum(self.options_for(LoggedRun("xbraid")))

    def options_for(self, run: LoggedRun) -> DiagnoseOptions:
        """A range of hλ has the step in it already."""
        return self._options | {"dt": run.dt if self._needs_dt else None}

    def lacks(self, run: LoggedRun) -> list[str]:
        """The options that a prediction for this run cannot do without."""
        needed = ["--nt", *["--dt"] * self._needs_dt, "-k"]
        missing = [option for option in needed if option not in described(run)]
        further = [key for key in ("--levels", "--relax") if key not in described(run)]
        return missing + further if missing else []

    def predict(self, run: LoggedRun, setup: Setup) -> Prediction:
        """The prediction for a set-up at the run's step."""
        options = self.options_for(run)
        spectrum, key = self.spectrum(options), (options["dt"], setup)
        if key not in self._predictions:
            (pair,) = read_pairs([self.fine], options, setup.method.k)
            for each in filter(None, (pair.fine, pair.coarse, pair.lead_in)):
                spectrum.check_scheme(each)
            predictor = Predictor(pair, setup)
            self._predictions[key] = Prediction(spectrum, predictor)
            self.notes += [*spectrum.notes, *spectrum.breakdown(predictor)[1]]
        return self._predictions[key]

    def spectrum(self, options: DiagnoseOptions, others: Sequence[Scheme] = ()) -> Spectrum:
        """The spectrum at the step of these options, for the run's schemes and any `others`."""
        own = schemes_of([self.pair])
        key = options["dt"], bool(first_imex([*own, *others]))
        if key not in self._spectra:
            self._spectra[key] = spectrum_for([*own, *others], options)
            self.notes += unsplit_notes(self._spectra[key], own)
        return self._spectra[key]


def _examine(number: int, run: LoggedRun, theory: _Theory | None) -> tuple[DiagnoseRow, list[Note]]:
    """Test the run against its bound if there is one, and otherwise say why not."""
    comparison, said = (None, [*notes.unusual(run)]) if theory is None else _compare(run, theory)
    history = History.of(run) if comparison is None else comparison.history
    if comparison is None:
        said = [*notes.on_history(history), *said]
    else:  # the row shows the defaults that the prediction has assumed
        method = comparison.prediction.predictor.setup.method
        run = replace(run, levels=method.levels, cycle=run.cycle or method.cycle)
        run.sweeps, run.c_weights = (method.sweeps,), run.c_weights or (method.c_weight,)
    unnamed = SchemeKeys(fine=None, coarse=None)
    schemes = unnamed if theory is None else cast(SchemeKeys, pair_keys(theory.pair))
    row: DiagnoseRow = {
        "run": number,
        "library": run.library,
        **schemes,
        "nt": run.nt,
        "dt": run.dt,
        "levels": run.levels,
        "k": run.factors[0] if run.factors else None,
        "factors": list(run.factors) or None,
        "relax": described(run).get("--relax"),
        "cycle": run.cycle,
        "c_weight": run.c_weights[0] if run.c_weights else None,
        **ratio_keys(list(history.ratios.values())),
        "predicted": comparison.prediction.factor if comparison else None,
        "agrees": comparison.agrees if comparison else None,
        "diagnosis": "untested" if history.stall is None else "stalled",
        "outcome": run.outcome,
        "iterations": run.numbers[-1] if run.numbers else None,
        "stalled_at": history.stall and history.stall.level,
        "better": None,
        "residuals": run.residuals,
        "iteration_numbers": run.numbers,
        "ratios": list(history.ratios.values()),
        "envelope": [],
    }
    if comparison is not None:
        row["diagnosis"], row["envelope"] = (
            comparison.diagnosis,
            comparison.prediction.envelope(run),
        )
    return row, said


def _compare(run: LoggedRun, theory: _Theory) -> tuple[Comparison | None, list[Note]]:
    if run.levels == 1:
        return None, []
    if missing := theory.lacks(run):
        return None, [notes.lacking(missing)]
    try:
        model = Model.of(run)
    except InputError as error:
        return None, [warning("not-modelled", f"No prediction. {error.for_command_line}")]
    predictions = [theory.predict(run, setup) for setup in model.setups]
    if model.departures:
        return None, [notes.not_modelled(model, predictions), *notes.assumed(model)]
    theory.notes.insert(0, notes.basis(run))
    comparison = Comparison.of(run, predictions[0])
    return comparison, [*notes.assumed(model), *on_comparison(comparison, model)]


def _by_run(numbers: list[int], told: list[list[Note]]) -> list[Note]:
    """Each note once, led by the runs that it concerns."""
    subjects: dict[Note, list[int]] = {}
    for number, said in zip(numbers, told, strict=True):
        for note in said:
            subjects.setdefault(note, []).append(number)
    return [
        note.about(f"Run{'s' * (len(runs) > 1)} {_spans(runs)}") for note, runs in subjects.items()
    ]


def _spans(numbers: list[int]) -> str:
    """`1, 2 and 5 to 9`."""
    words: list[str] = []
    for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        span = [str(number) for _, number in group]
        words += [f"{span[0]} to {span[-1]}"] if len(span) > 2 else span
    return notes.listed(words)
