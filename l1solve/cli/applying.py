"""The commands that apply a result to data: predict, score and verify."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from l1solve.options.combinations import Given

from . import flags
from .base import Command
from .fit import prepare_process
from .results import AT, READS_ONLY, RESULT
from .streams import as_json, say, say_csv

if TYPE_CHECKING:
    from l1solve.io.files import Files
    from l1solve.result import Result
    from l1solve.tables.inputs.record import Sources

INPUTS = click.Argument(["inputs"], nargs=-1, required=True, type=flags.FILE, metavar="X [Y]")
# A header is recognised by this many of the fit's names.
HEADER_HINTS = 50


@contextmanager
def _opened(path: str, at: str | None) -> Iterator["Result"]:
    shown = prepare_process({})
    from l1solve.result import load
    from l1solve.runtime.progress import reporting_to

    with reporting_to(shown):
        yield load(path) if at is None else load(path).at(at)  # type: ignore[arg-type]


def _files(result: "Result", given: Given, file_flags: dict[str, Any]) -> "Files":
    """New rows are read with what the fit knows of its own."""
    from l1solve.answer.data import spec_of
    from l1solve.answer.prediction import fitted_columns
    from l1solve.io.files import Files
    from l1solve.tables.encoding import are_codes

    from .job import reading_for

    fitted = fitted_columns(result)
    expected = tuple(fitted.names[:HEADER_HINTS]) if fitted.named else ()
    labels = tuple(name for name, levels in fitted.levels.items() if not are_codes(levels))
    reading = reading_for(spec_of(result), given, file_flags, expected, labels)
    form = result.origin.inputs[0].get("form", ()) if result.origin.inputs else ()
    return Files(reading.for_new_rows(form, fitted.width or fitted.count))


def _sources(
    result: "Result", names: Sequence[str], files: "Files", given: Given, response: bool = True
) -> "Sources":
    from l1solve.answer.data import spec_of
    from l1solve.io.inputs import open_first, open_sources
    from l1solve.tables.inputs.record import BY_ROW

    spec = spec_of(result)
    sides = {role: given[role] for role in BY_ROW if role in given}
    first = open_first(spec, names, files)
    return open_sources(spec, first, names[1:], files, given, sides, response)


def _set(given: dict[str, Any], *names: str) -> Given:
    return {name: given[name] for name in names if given.get(name)}


def _predict(path: str, matrix: str, at: str | None, kind: Any, form: str, **flagged: Any) -> None:
    with _opened(path, at) as result:
        from l1solve.answer.data import column_names, family_of
        from l1solve.tables.table import as_text

        # Columns are numbered from 1, so 0 is free to mean no offset.
        constant = 0.0 if flagged["offset"] == "0" else None
        given = _set(flagged, "drop") if constant == 0 else _set(flagged, "drop", "offset")
        with _files(result, given, flagged) as files:
            sources = _sources(result, [matrix], files, given, response=False)
            values = result.predict(
                sources.matrix,
                kind,
                offset=sources.sides.get("offset", constant),
                drop=flagged["drop"],
                drop_missing=flagged["drop_missing"],
            )
            labels = sources.matrix.row_names()
    rows = values.reshape(len(values), -1).tolist()
    if form != "csv":
        say_csv([], rows)
        return
    one = {"response": family_of(result).prediction}.get(kind, kind)
    header = [one] if kind == "class" else column_names(result) or [one]
    names = range(1, len(rows) + 1) if labels is None else as_text(labels)
    say_csv(["row", *header], ([name, *row] for name, row in zip(names, rows)))


def _with_target(result: "Result", inputs: Sequence[str], given: Given) -> Given:
    """The fit's own response column, unless the response is given another way."""
    from l1solve.answer.data import fitted_targets

    one_table = len({facts["path"] for facts in result.origin.inputs[:2]}) == 1
    if "target" in given or (len(inputs) > 1 and one_table) or not fitted_targets(result):
        return given
    return given | {"target": fitted_targets(result)}


def _score(path: str, inputs: tuple[str, ...], at: str | None, form: str, **flagged: Any) -> None:
    with _opened(path, at) as result:
        from l1solve.answer.prediction import NewRows
        from l1solve.answer.scoring import score

        given = _set(flagged, "target", "drop", "weights", "offset", "event")
        given = _with_target(result, inputs, given) | _set(result.options, "data")
        with _files(result, given, flagged) as files:
            sources = _sources(result, inputs, files, given)
            rows = NewRows(sources.matrix, sources.sides, flagged["drop"], flagged["drop_missing"])
            scores = score(result, sources, rows)
    if form == "json":
        say([as_json(scores)])
    elif form == "csv":
        say_csv(list(scores), [scores.values()])
    else:
        say(f"{name:<12} {value:.6g}" for name, value in scores.items())


def _verify(path: str, inputs: tuple[str, ...], at: str | None, form: str, **flagged: Any) -> int:
    with _opened(path, at) as result:
        from l1solve.answer.data import spec_of
        from l1solve.answer.verification import picking_of, verify
        from l1solve.io.files import Files
        from l1solve.runtime.progress import Progress, reporting_to

        from .job import file_flags, reading_for

        spec, apart = spec_of(result), len(set(inputs)) > 1
        given = picking_of(result, apart)
        # Format 1 need not say which rows were left out for a missing weight.
        if "drop_missing" in given and "kept" not in result.model:
            given |= _set(result.options, "weights")
        given |= spec.checked(_set(flagged, *spec.options))
        # Files that were split since the fit may have been saved in another way.
        stored = {} if apart and "target" in result.options.keys() - given else result.options
        reading = reading_for(spec, given, file_flags(stored) | file_flags(flagged))
        with reporting_to(Progress()), Files(reading) as files:
            found = verify(result, _sources(result, inputs, files, given), given)
    objective = f"{found.objective:.10g} (stored {found.stored_objective:.10g})"
    gap = f"{found.gap:.1e} (stored {found.stored_gap:.1e}, tolerance {found.tol:g})"
    lines = [
        f"{'verified' if found.verified else 'NOT verified'}: {found.reason}",
        f"  objective           {objective}",
        f"  dual infeasibility  {found.dual_infeasibility:.1e}",
        f"  gap                 {gap}",
    ]
    say([as_json(asdict(found))] if form == "json" else lines)
    return 0 if found.verified else 3


PREDICT = Command(
    "predict",
    callback=_predict,
    params=[
        RESULT,
        click.Argument(["matrix"], type=flags.FILE, metavar="X"),
        AT,
        *flags.shared("offset", "drop"),
        flags.switch(flags.INPUT, "--drop-missing", "Print nan for a row with a missing value."),
        flags.TRANSPOSE,
        *flags.FOR_TEXT,
        flags.choice(
            flags.OUTPUT,
            "--type kind",
            ("response", "link", "class"),
            "A mean, probability, rate or relative risk; the linear predictor; or the likeliest "
            "class.",
            "response",
        ),
        flags.form("plain", "csv", text="csv adds a header and the rows' names."),
    ],
    short_help="Predict the response of new rows.",
    help="Print a regression's prediction for each row of X.\n\n"
    "Columns are matched by name where both have names, and others are ignored. "
    "Text columns are encoded as in the fit, and an offset comes from the same column; "
    "--offset 0 leaves it out.",
    examples=(
        "l1solve predict diabetes.lasso.h5 patients.csv --at 1se",
        "l1solve predict tumours.lasso.h5 biopsies.csv --type class --format csv",
    ),
    files=READS_ONLY,
)
SCORE = Command(
    "score",
    callback=_score,
    params=[
        RESULT,
        INPUTS,
        AT,
        *flags.shared("target", "weights", "offset", "event", "drop", "drop_missing"),
        flags.TRANSPOSE,
        *flags.FOR_TEXT,
        flags.FORM,
    ],
    short_help="Measure how well a result predicts.",
    help="Compare a result's predictions with known responses. Numbers get mse, mae and r2; "
    "classes the mean deviance, the error and the AUC; counts the deviance; survival times the "
    "concordance. A quantile regression and a network get their own loss.\n\n"
    "The response is the column that was fitted, unless Y or --target gives another.",
    examples=(
        "l1solve score diabetes.lasso.h5 test.csv",
        "l1solve score X.lasso.h5 X.npy y.npy --format json",
    ),
    files=READS_ONLY,
)
VERIFY = Command(
    "verify",
    callback=_verify,
    params=[
        RESULT,
        INPUTS,
        AT,
        *flags.shared("target", "drop", "drop_missing", "one_hot"),
        flags.TRANSPOSE,
        *flags.FOR_TEXT,
        *flags.shared("memory", "scheduler"),
        flags.form("summary", "json"),
    ],
    short_help="Check a result against its data.",
    help="Recompute the objective, the dual point's feasibility and the gap from the data and the "
    "stored point. Exits with 0 if the gap is within the result's tolerance, and 3 if not.\n\n"
    "The inputs are read as the fit read them. Weights, factors and bounds come from the result.",
    examples=(
        "l1solve verify X.lasso.h5 X.npy y.npy",
        "l1solve verify diabetes.lasso.h5 diabetes.csv",
    ),
    files=READS_ONLY,
)
