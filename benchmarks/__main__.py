"""Runs the benchmarks, and with --write puts their tables and chart into the docs."""

import argparse
import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from .pages import DOCS, chart, markdown, replace_block
from .problems import Data
from .timing import Report

GROUPS = {
    "lasso": "lasso.wide",
    "tall-sparse": "lasso.tall_and_sparse",
    "path": "selection.paths",
    "cv": "selection.cross_validation",
    "families": "families.paths",
    "logistic": "families.logistic",
    "structure": "structure.single",
    "structure-path": "structure.paths",
    "fusion": "structure.fusion",
    "l1l1": "l1l1.run",
    "glasso": "glasso.run",
    "fused": "fused.chains",
    "grid": "fused.grids",
    "process": "process.whole_process",
    "memory": "process.memory",
    "growth": "growth.run",
    "csv": "files.text",
    "streaming": "files.streaming",
    "display": "display.run",
}
# The chart needs every group, so a partial run adds to the reports of the runs before it.
KEPT = DOCS.parent / "build" / "benchmarks.json"


def _write(name: str, report: Report) -> None:
    replace_block(DOCS / "benchmarks.md", name, markdown(report))
    kept = (json.loads(KEPT.read_text()) if KEPT.exists() else {}) | {name: asdict(report)}
    KEPT.parent.mkdir(exist_ok=True)
    KEPT.write_text(json.dumps(kept))
    if kept.keys() >= GROUPS.keys():
        chart({group: Report(**kept[group]) for group in GROUPS})


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)} (default: all)")
    parser.add_argument("--data", type=Path, help="a folder of public data sets, as .npz")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(unknown)}")
    for name in arguments.groups or GROUPS:
        module, function = GROUPS[name].split(".")
        measure = getattr(import_module(f".{module}", __package__), function)
        report = measure(Data(arguments.data, arguments.seed))
        print(f"\n{name}", *markdown(report), sep="\n", flush=True)
        if arguments.write:
            _write(name, report)


if __name__ == "__main__":
    main()
