"""The compare and solvers commands."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from l1solve.cli import flags
from l1solve.cli.base import Command, Option
from l1solve.cli.fit import prepare_process
from l1solve.cli.signals import signals
from l1solve.cli.streams import as_json, say, say_csv
from l1solve.errors import UsageError
from l1solve.options.keywords import CHOOSING
from l1solve.options.kinds import flag
from l1solve.problems import registry
from l1solve.problems.catalogue import SPECS
from l1solve.report.text import aligned

if TYPE_CHECKING:
    from l1solve.answer.data import Answer

PROBLEM = flags.PROBLEM
# Each column's key, heading and format.
MAIN = [
    ("label", "solver", ""),
    ("status", "status", ""),
    ("iterations", "iterations", ""),
    ("seconds", "seconds", ".4f"),
    ("objective", "objective", ".10g"),
    ("gap", "gap", ".1e"),
    ("distance", "distance", ".1e"),
    ("nonzeros", "nonzeros", ""),
    ("relative_error", "error", ".2e"),
    ("true_positive_rate", "TPR", ".2f"),
    ("false_positive_rate", "FPR", ".2f"),
]
REGIMES = [
    ("label", "solver", ""),
    ("sign_changes", "sign changes", ""),
    ("signs_final_at", "final at", ""),
    ("observed_rate", "observed rate", ".5f"),
    ("predicted_rate", "predicted rate", ".5f"),
]


def _table(rows: list[dict[str, Any]], columns: list[tuple[str, str, str]], left: int) -> list[str]:
    columns = [column for column in columns if column[0] in rows[0]]
    cells = [
        [format(row[key], form) if row[key] == row[key] else "-" for key, _, form in columns]
        for row in rows
    ]
    return aligned([heading for _, heading, _ in columns], cells, left)


def report_comparison(runs: "Sequence[Answer]", form: str) -> None:
    from l1solve.io.result_file import attributes

    rows = [attributes(answer) for answer in runs]
    if form == "json":
        say([as_json(rows)])
    elif form == "csv":
        keys = [key for key, _, _ in (*MAIN, *REGIMES[1:]) if key in rows[0]]
        say_csv(["solver", *keys[1:]], ([row[key] for key in keys] for row in rows))
    else:
        regimes = ["", *_table(rows, REGIMES, 1)] if "signs_final_at" in rows[0] else []
        say(
            [f"{rows[0]['problem']}, λ = {rows[0]['lambda']:.6g}", *_table(rows, MAIN, 2), *regimes]
        )


def _compare(problem: str, inputs: tuple[str, ...], solvers: str | None, **given: Any) -> int:
    shown = prepare_process(given)
    from l1solve.comparison import entrants, measure_distances, race
    from l1solve.io.result_file import COMPARISON, comparison_content

    from .job import Job, store

    known = {option.name for option in flags.for_problem(SPECS[problem])}
    for name, value in given.items():
        if name not in known and value is not None and value is not False and value != ():
            raise UsageError(f"{problem} has no option {flag(name)}. Leave it out.")
    for name in ("fusion", "l1_ratio"):
        if len(values := given[name] or [None]) > 1:
            raise UsageError(f"compare solves one problem. Give one value of {flag(name)}.")
        given[name] = values[0]
    job = Job(SPECS[problem], inputs, given)
    field = entrants(problem, solvers, job.keywords)
    destination = job.destination("compare", COMPARISON, shown)
    with job.loaded(shown) as data, signals.deferred(shown):
        with shown.running():
            runs = list(race(data, field, bool(solvers), shown))
        measure_distances(runs)
        for result in runs:
            job.sign(result)
        if destination:
            store(destination, comparison_content(runs))
    report_comparison(runs, given["form"])
    if destination and given["form"] == "summary":
        say(["", f"Saved with all traces in {destination.name}"])
    return signals.exit_status()


def _solver_options(solver: registry.Solver) -> list[str]:
    needs = [need for need in solver.accepts if need not in ("chain", "responses")]
    return [flag(need).replace("=", " ") for need in needs]


def _solvers(problem: str | None, form: str) -> None:
    chosen = [solver for solver in registry.everything() if problem in (None, solver.problem)]
    chosen.sort(key=lambda solver: list(SPECS).index(solver.problem))
    facts: dict[str, Callable[[registry.Solver], Any]] = {
        "problem": lambda solver: solver.problem,
        "solver": lambda solver: solver.name,
        "good_for": lambda solver: solver.good_for,
        "options": _solver_options,
    }
    rows = [{key: get(solver) for key, get in facts.items()} for solver in chosen]
    if form == "json":
        say([as_json(rows)])
    else:
        say(aligned(["problem", "solver", "good for"], [list(row.values())[:3] for row in rows], 3))


COMMANDS = [
    Command(
        "compare",
        callback=_compare,
        params=[
            click.Argument(["problem"], type=PROBLEM, metavar="PROBLEM"),
            click.Argument(["inputs"], nargs=-1, required=True, type=flags.FILE),
            Option(
                "Solvers",
                "--solvers",
                metavar="A,B",
                help="The solvers, each with optional settings: admm:rho=1, ista:step=backtracking "
                "or subgradient:step=fixed:step-size=0.001. "
                "[default: all that can honour the options]",
            ),
            *(
                option
                for option in flags.for_any_problem()
                if option.name not in ("solver", "select") and option.topic != CHOOSING
            ),
        ],
        short_help="Run several solvers on one problem.",
        help="Run several solvers on one PROBLEM (lasso, l1l1, glasso or fused) under one stopping "
        "rule "
        "and budget, by default 20,000 iterations each. The time limit applies to each solver.\n\n"
        "The table gives each solver's status, iterations, time with set-up, objective, gap and "
        "relative "
        "distance from the best solution. "
        "For the lasso, a second table gives the convergence regimes. "
        "A solver that diverges or runs out is a row, not a failure.",
        examples=(
            "l1solve compare lasso X.npy y.npy --solvers ista,fista,cd",
            "l1solve compare lasso X.npy y.npy --solvers admm:rho=10,admm:rho=100,admm",
            "l1solve compare glasso decay.h5 --lambda 0.1 --solvers bcd,admm --format json",
        ),
        files="Every run, with its trace, goes to the file given by -o, or to INPUT.compare.h5 in "
        "the current folder.",
    ),
    Command(
        "solvers",
        callback=_solvers,
        params=[
            click.Argument(["problem"], type=PROBLEM, required=False, metavar="[PROBLEM]"),
            flags.choice(
                flags.OUTPUT,
                "--format form",
                ("summary", "json"),
                "JSON adds the options that each honours.",
                "summary",
            ),
        ],
        short_help="List the solvers and what each is good for.",
        help="List the solvers, of one PROBLEM or of all, with those that other packages add.",
        examples=("l1solve solvers", "l1solve solvers glasso --format json"),
        files="None are read or written.",
    ),
]
