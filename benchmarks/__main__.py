"""Runs the benchmarks, and with --write puts their tables and chart into the docs."""

import argparse
import logging
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .chart import draw_chart
from .contest import Contest, measure
from .groups import (
    display,
    families,
    files,
    fused,
    glasso,
    growth,
    l1l1,
    lasso,
    paths,
    process,
    releases,
    structure,
)
from .pages import DOCS, replace_block
from .problems import Data
from .reports import Comparison, Report, Table


class Contests(NamedTuple):
    subject: str
    cases: Callable[[Data], Iterator[Contest]]
    charted: bool = True


GROUPS: dict[str, Contests | Callable[[Data], Table]] = {
    "paths": Contests("default path", paths.defaults),
    "large-paths": Contests("default path, large", paths.large),
    "folds": Contests("ten folds", paths.folds),
    "lasso": Contests("one lasso fit", lasso.contests),
    "families": Contests("path of a family", families.paths),
    "logistic": Contests("one logistic fit", families.logistic),
    "groups": Contests("one structured fit", structure.single),
    "group-paths": Contests("structured path", structure.paths),
    "fusion": Contests("fused regression", structure.fusion),
    "l1l1": Contests("L1-L1", l1l1.contests),
    "glasso": Contests("graphical lasso", glasso.contests),
    "chains": Contests("signal of 10⁷ points", fused.chains),
    "grids": Contests("image of 512 × 512", fused.grids),
    "script": Contests("load, fit and save", process.script),
    "release-l1l1": Contests("L1-L1", releases.l1l1, charted=False),
    "release-graphs": Contests("graphs and images", releases.graphs, charted=False),
    "release-fits": Contests("single fits", releases.fits, charted=False),
    "release-process": Contests("whole process", process.start_up, charted=False),
    "csv": files.text,
    "passes": files.passes,
    "streaming": files.streaming,
    "memory": process.memory,
    "growth": growth.run,
    "display": display.run,
}
# A group's report is kept here as it ends, and the chart is drawn from all that there are.
KEPT = DOCS.parent / "build" / "benchmarks"


def _compare(group: Contests, data: Data, seeds: list[int]) -> Comparison:
    report = Comparison(group.subject)
    for seed in seeds:
        for contest in group.cases(replace(data, seed=seed, first=seed == seeds[0])):
            began = time.perf_counter()
            draws = report.cases.setdefault(contest.title, [])
            draws.append(measure(contest, draws[0] if draws else None))
            took = time.perf_counter() - began
            print(f"  {contest.title}, seed {seed}: {took:.0f} s", file=sys.stderr)
    return report


def _run(name: str, arguments: argparse.Namespace) -> None:
    group = GROUPS[name]
    data = Data(arguments.data, arguments.seeds[0], baseline=arguments.baseline)
    if isinstance(group, Contests):
        report: Report = _compare(group, data, arguments.seeds)
    else:
        report = group(data)
    print(f"\n{name}", *report.markdown(), sep="\n", flush=True)
    if arguments.write:
        KEPT.mkdir(parents=True, exist_ok=True)
        Path(KEPT, name).write_bytes(pickle.dumps(report))
        replace_block(DOCS / "benchmarks.md", name, report.markdown())


def _chart() -> None:
    names = [name for name, group in GROUPS.items() if getattr(group, "charted", False)]
    if all(Path(KEPT, name).exists() for name in names):
        reports = [pickle.loads(Path(KEPT, name).read_bytes()) for name in names]
        draw_chart(reports, DOCS / "figures" / "benchmarks.png")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)} (default: all)")
    parser.add_argument("--data", type=Path, help="a folder of public data sets, as .npz")
    parser.add_argument(
        "--seeds",
        type=lambda text: [int(seed) for seed in text.split(",")],
        default="0,1,2",
        help="of the synthetic cases (default: %(default)s)",
    )
    parser.add_argument("--baseline", metavar="PYTHON", help="has an earlier release of l1solve")
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(unknown)}")
    return arguments


def main() -> None:
    arguments = _arguments()
    logging.getLogger("l1solve").setLevel(logging.ERROR)
    failed = []
    for name in arguments.groups or GROUPS:
        try:
            _run(name, arguments)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if arguments.write:
        _chart()
    if failed:
        sys.exit(f"These groups failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
