"""A fitted signal: its segments on a chain, and otherwise its levels."""

from collections.abc import Iterator

import numpy as np

from l1solve.answer.data import Answer
from l1solve.arrays import Array
from l1solve.report.text import counted

from .base import Line, Listing, View


def is_chain(answer: Answer) -> bool:
    options = answer.options
    return not (options.get("grid") or options.get("trend") or "operator" in answer.model)


def is_image(answer: Answer) -> bool:
    return len(answer.coef.shape) == 2


def ordered_rows(answer: Answer) -> Array:
    """The rows that have a level, by group and then by position."""
    rows = np.flatnonzero(~np.isnan(answer.coef))
    for key in ("position", "by"):
        if key in answer.model:
            rows = rows[np.argsort(answer.model[key][rows], kind="stable")]
    return rows


def segments(answer: Answer) -> Listing:
    rows = ordered_rows(answer)
    levels = answer.coef[rows]
    groups = answer.model.get("by", np.zeros(len(answer.coef), np.int8))[rows]
    starts = np.flatnonzero(np.append(True, (np.diff(levels) != 0) | (np.diff(groups) != 0)))
    stops = np.append(starts[1:], len(rows))
    first, last = rows[starts], rows[stops - 1]
    names = np.array(answer.model.get("group_names", [""]), object)
    table = Listing(
        ["group", "first_row", "last_row", "length", "level"],
        [names[groups[starts]], first + 1, last + 1, stops - starts, levels[starts]],
    )
    if (position := answer.model.get("position")) is None:
        return table
    ends = position[[first, last]]
    if (np.abs(ends) < 2**53).all() and not (ends % 1).any():
        ends = ends.astype(np.int64)
    return table.adding("start", ends[0]).adding("end", ends[1])


class SignalView(View):
    def listing(self) -> Listing:
        if is_chain(self.answer):
            return segments(self.answer)
        if is_image(self.answer):
            return Listing([], list(self.answer.coef.T))
        return Listing(["level"], [self.answer.coef])

    def highlights(self, count: int) -> tuple[Listing, int]:
        """The segments that stand out most, in their order."""
        if not is_chain(self.answer):
            return Listing([], []), 0
        table = segments(self.answer)
        lengths, levels = table.columns[3:5]
        apart = np.abs(levels - np.average(levels, weights=lengths)) * np.sqrt(lengths)
        if "by" not in self.answer.model:
            table = table.without("group")
        if "position" in self.answer.model:
            table = table.without("first_row", "last_row")
        return table.take(np.sort(np.argsort(-apart, kind="stable")[:count])), len(levels)

    def lambda_note(self) -> str:
        return "" if {"lam", "lambda_ratio"} & self.answer.options.keys() else ", the default"

    def findings(self) -> Iterator[Line]:
        answer = self.answer
        if answer.lam:
            yield "nonzeros", f"{answer.nonzeros} of {answer.coef.size}"
        for name in ("segments", "knots"):
            if name in answer.details:
                yield name, str(answer.details[name])
        if "missing" in answer.details:
            fate = "skipped" if np.isnan(answer.coef).any() else "filled in"
            yield "missing", f"{counted(answer.details['missing'], 'value')}, {fate}"
