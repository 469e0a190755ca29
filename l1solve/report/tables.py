"""The tables of a result, by name."""

from collections.abc import Callable

import numpy as np

from l1solve.answer.data import Answer, Record, moves_ridge
from l1solve.errors import DataError, UsageError
from l1solve.options import CRITERIA
from l1solve.report.text import aligned
from l1solve.runtime.progress import Row

from .views.base import Listing
from .views.catalogue import view_of


def _grid(answer: Answer) -> Listing:
    if answer.path is None:
        raise DataError("This result has one fit, and no path. Fit again with --path or --cv.")
    table = Listing(["l2" if moves_ridge(answer) else "lambda"], [answer.path.lambdas])
    return table.adding(*view_of(answer).path_sizes())


def _path(answer: Answer) -> Listing:
    table, path = _grid(answer), answer.path or Record()
    for name in ("explained", *CRITERIA, "objective", "gap", "converged"):
        if name in path:
            table = table.adding("deviance_explained" if name == "explained" else name, path[name])
    if answer.stability is not None and "instability" in answer.stability:
        table = table.adding("instability", answer.stability.instability)
    return table


def _cv(answer: Answer) -> Listing:
    if answer.cv is None:
        raise DataError("This result was not cross-validated. Fit again with --cv.")
    table = _grid(answer).adding("mean", answer.cv.mean).adding("se", answer.cv.se)
    marks = [
        " ".join(rule for rule in ("min", "1se") if answer.cv.get(f"lambda_{rule}") == lam)
        for lam in table.columns[0]
    ]
    return table.adding("rule", np.array(marks, object))


def _trace(answer: Answer) -> Listing:
    names = [name for name in Row._fields if name in answer.trace]
    return Listing(names, [answer.trace[name] for name in names])


TABLES: dict[str, Callable[[Answer], Listing]] = {
    "coef": lambda answer: view_of(answer).full_listing(),
    "path": _path,
    "cv": _cv,
    "trace": _trace,
}


def table(answer: Answer, name: str) -> Listing:
    if name not in TABLES:
        raise UsageError(f"--table must be one of {', '.join(TABLES)}, not {name!r}.")
    return TABLES[name](answer)


def cell_text(value: object, name: str) -> str:
    if not isinstance(value, float):
        return str(value)
    form = {"gap": ".1e", "objective": ".10g", "effect": ".3g"}.get(name, ".6g")
    return "" if value != value else format(value, form)


def as_text(listing: Listing) -> list[str]:
    """Leading columns of names are flush left."""
    header = listing.header or [""] * len(listing.columns)
    rows = [[cell_text(value, name) for value, name in zip(row, header)] for row in listing.rows()]
    is_text = [column.dtype == object for column in listing.columns]
    return aligned(header, rows, left=[*is_text, False].index(False))
