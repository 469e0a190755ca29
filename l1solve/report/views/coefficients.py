"""A regression's coefficients: one for each feature, or one for each class or response too."""

from collections.abc import Iterator

import numpy as np

from l1solve.answer.data import Answer, column_names, family_of, feature_names
from l1solve.arrays import Array
from l1solve.errors import listing
from l1solve.report.text import counted

from .base import Line, Listing, View

# A summary has room for this many columns of coefficients.
MOST_COLUMNS = 6


def effects(answer: Answer, coef: Array) -> Array:
    """How far η moves for one standard deviation of each feature, with a column a response."""
    columns = coef.reshape(len(coef), -1)
    return columns * answer.model.get("deviation", np.ones(len(coef)))[:, None]


def effect_sizes(answer: Answer) -> Array:
    return np.linalg.norm(effects(answer, answer.coef), axis=1)


def ranked(answer: Answer) -> Array:
    """The features in the model, with the largest effect first."""
    chosen = np.flatnonzero(answer.coef.reshape(len(answer.coef), -1).any(axis=1))
    return chosen[np.argsort(-effect_sizes(answer)[chosen], kind="stable")]


def group_of_each(answer: Answer) -> Array | None:
    if "groups" not in answer.model:
        return None
    return np.array(answer.model["group_names"], object)[answer.model["groups"]]


class CoefficientView(View):
    def _coefficients(self) -> Listing:
        answer, several = self.answer, column_names(self.answer)
        header = ["name", *(several or ["coef"])]
        columns = [np.array(feature_names(answer), object), *np.atleast_2d(answer.coef.T)]
        if answer.refit:
            header += [f"refit {name}" for name in several] if several else ["refit"]
            columns.extend(np.atleast_2d(answer.refit.coef.T))
        return Listing(header, columns)

    def _described(self) -> Listing:
        answer, table = self.answer, self._coefficients()
        if "deviation" in answer.model:
            several = column_names(answer)
            sizes = effect_sizes(answer) if several else effects(answer, answer.coef)[:, 0]
            table = table.adding("effect", sizes + 0.0)
        if answer.stability is not None:
            table = table.adding("frequency", answer.stability.frequency.max(axis=0))
        if (groups := group_of_each(answer)) is not None:
            table = table.adding("group", groups)
        return table

    def _with_intercept(self, table: Listing) -> Listing:
        answer = self.answer
        if not answer.options.get("intercept"):
            return table
        first = ["(intercept)", *np.atleast_1d(answer.intercept).tolist()]
        if answer.refit:
            first += np.atleast_1d(answer.refit.intercept).tolist()
        first += [
            "" if column.dtype == object else np.nan for column in table.columns[len(first) :]
        ]
        columns = [np.insert(column, 0, value) for column, value in zip(table.columns, first)]
        return Listing(table.header, columns)

    def listing(self) -> Listing:
        return self._with_intercept(self._coefficients())

    def full_listing(self) -> Listing:
        return self._with_intercept(self._described())

    def highlights(self, count: int) -> tuple[Listing, int]:
        order, table = ranked(self.answer), self._described()
        several = column_names(self.answer) or []
        if len(several) > MOST_COLUMNS:
            used = np.count_nonzero(self.answer.coef, axis=1)
            table = table.without(*self._coefficients().header[1:]).adding("nonzeros", used)
        return table.take(order[:count]), len(order)

    def lambda_note(self) -> str:
        alpha = self.answer.details.get("alpha")
        return "" if alpha is None else f" (scikit-learn's alpha {alpha:.6g})"

    def model(self) -> Iterator[Line]:
        answer, family = self.answer, family_of(self.answer)
        if family.by_class:
            yield "family", f"{family.name}, with the classes {listing(column_names(answer) or ())}"
        elif answer.classes is not None:
            negative, positive = answer.classes.tolist()
            yield "family", f"{family.name}; the positive class is {positive!r}, not {negative!r}"
        elif family.has_events:
            yield (
                "family",
                f"{family.name}, with {answer.options.get('ties', 'breslow').title()}'s ties",
            )
        elif "family" in answer.options:
            yield "family", family.name
        if answer.response_names:
            how = "selected jointly" if answer.options.get("joint") else "each by itself"
            yield "responses", f"{listing(answer.response_names, 6)}; {how}"

    def findings(self) -> Iterator[Line]:
        answer, chosen = self.answer, ranked(self.answer)
        text = f"{answer.nonzeros} of {answer.coef.size}"
        if column_names(answer):
            text += f", in {len(chosen)} of {counted(len(answer.coef), 'feature')}"
        yield "nonzeros", text
        if (groups := group_of_each(answer)) is not None:
            active = list(dict.fromkeys(groups[chosen]))
            text = f"{len(active)} of {len(answer.model['group_names'])}"
            yield "groups", f"{text}: {listing(active, 8)}" if active else text
        if "fusion" in answer.details and "operator" not in answer.model:
            steps = np.diff(answer.coef.reshape(len(answer.coef), -1), axis=0).any(axis=1)
            yield "runs", f"{1 + np.count_nonzero(steps)} of equal coefficients"
        if answer.options.get("intercept"):
            levels = (f"{level:.6g}" for level in np.atleast_1d(answer.intercept))
            yield "intercept", listing(levels, MOST_COLUMNS)
