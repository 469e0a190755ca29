"""Logistic regression with a penalty that folds choose.

The folds are fitted here and not by `lasso(cv=...)`, since scikit-learn keeps C the same in each,
scores them with any scorer, and keeps their coefficients.
"""

from collections.abc import Callable
from functools import partial
from inspect import signature
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn import linear_model
from sklearn.metrics import get_scorer, make_scorer
from sklearn.utils.parallel import Parallel, delayed

from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.options.keywords import Values
from l1solve.result import Result

from . import shared
from .logistic import Examples, Logistic, LogisticRegression
from .messages import report, warn_unfinished

Score = Callable[[LogisticRegression], float]


class _Trial(NamedTuple):
    """One fit in one fold."""

    # With the intercept as the last column, where there is one.
    coef: Array
    score: float
    iterations: int
    status: str


def _of_rows(keywords: shared.Keywords, rows: Array, size: int) -> shared.Keywords:
    return {
        name: np.asarray(value)[rows] if np.shape(value)[:1] == (size,) else value
        for name, value in keywords.items()
    }


def _table(trials: list[list[_Trial]], field: str, ratios: int) -> Array:
    """Its axes are the folds, the l1_ratios and the Cs."""
    values = np.array([[getattr(trial, field) for trial in path] for path in trials])
    return values.reshape(-1, ratios, *values.shape[1:])


class LogisticRegressionCV(Logistic, linear_model.LogisticRegressionCV):
    """`LogisticRegression`, with C and l1_ratio chosen by cross-validation.

    The parameters and attributes are those of `sklearn.linear_model.LogisticRegressionCV`, but
    `refit` must be True. `gap_` is the final fit's relative duality gap, and `result_` its
    `l1solve.Result`.
    """

    # Their types depend on use_legacy_attributes.
    C_: Any
    l1_ratio_: Any
    scores_: Any
    coefs_paths_: Any

    def fit(self, X: Values, y: Values, sample_weight: Values = None, **params: Values) -> Self:
        """Chooses the penalty by `scoring`. `params` go to the splitter and the scorer."""
        X, y = shared.checked(self, X, y)
        if not self.refit:
            raise UsageError(
                "refit=False averages the folds' fits, and nothing certifies an average. "
                "Set refit=True; coefs_paths_ has the folds' fits."
            )
        self.Cs_ = self._grid()
        ratios = [self._l1_ratio_for(ratio) for ratio in self._given_ratios()]
        weights = shared.checked_weights(sample_weight, X)
        examples = self._examples(X, y, weights)
        for_splitter, for_scorer = shared.routed(self, params, sample_weight=weights)
        scorer = self._fold_scorer()

        def score_on(test: Array) -> Score:
            keywords = _of_rows(for_scorer, test, len(y))
            X_test = X[test]
            return lambda model: scorer(model, X_test, y[test], **keywords)

        trials = Parallel(self.n_jobs, prefer="threads")(
            delayed(self._path)(examples.rows(train), ratio, score_on(test))
            for train, test in shared.splits_of(self, X, y, for_splitter)
            for ratio in ratios
        )
        table = partial(_table, trials, ratios=len(ratios))
        C, l1_ratio = self._best(table("score"), table("status"), ratios)
        result = self._final_fit(examples, C, l1_ratio)
        report(self, result)
        self._keep(result)
        self.l1_ratios_ = np.array(self._given_ratios())
        self.C_ = C
        self.l1_ratio_ = l1_ratio
        self.scores_ = table("score")
        self.coefs_paths_ = table("coef")
        self.n_iter_ = table("iterations")
        # Releases from before that parameter have the legacy shapes, and `multi_class`.
        if getattr(self, "use_legacy_attributes", hasattr(self, "multi_class")):
            self._to_legacy_shapes()
        return self

    def _final_fit(self, examples: Examples, C: float, l1_ratio: float) -> Result:
        """One more iteration costs little beside the folds, and about doubles the digits."""
        result = self._solve(examples, C, l1_ratio, None)
        if not (result.converged and result.gap > 0):
            return result
        closer = self._solve(examples, C, l1_ratio, result, tol=1e-3 * result.gap, max_iter=1)
        return closer if closer.converged else result

    def _grid(self) -> Array:
        if isinstance(self.Cs, Integral):
            return np.logspace(-4, 4, int(self.Cs))
        Cs = np.asarray(self.Cs, float)
        if not (Cs.ndim == 1 and len(Cs) and (Cs > 0).all()):
            raise UsageError("Cs must be a count, or a list of numbers above 0.")
        return Cs

    def _given_ratios(self) -> list[float | None]:
        if self.l1_ratios is None or isinstance(self.l1_ratios, str):
            return [None]
        ratios = np.asarray(self.l1_ratios, float)
        if not (ratios.ndim == 1 and len(ratios) and ((ratios >= 0) & (ratios <= 1)).all()):
            raise UsageError("l1_ratios must be a list of numbers from 0 to 1.")
        return list(ratios.tolist())

    def _fold_scorer(self) -> Callable[..., float]:
        """A metric that takes labels is told them, since a fold may hold out none of a class."""
        scorer = get_scorer("accuracy" if self.scoring in (None, "warn") else self.scoring)
        metric = getattr(scorer, "_score_func", None)
        takes = signature(metric).parameters if metric else {}
        if "labels" not in takes:
            return scorer
        labels = {"labels": self.classes_}
        if "pos_label" in takes and len(self.classes_) == 2:
            labels["pos_label"] = self.classes_[1]
        return make_scorer(
            metric,
            greater_is_better=scorer._sign > 0,
            response_method=scorer._response_method,
            **labels | scorer._kwargs,
        )

    def _path(self, training: Examples, l1_ratio: float, score: Score) -> list[_Trial]:
        model = LogisticRegression(l1_ratio=l1_ratio)
        model.classes_ = self.classes_
        result = None
        trials = {}
        # From the strongest penalty down, so that each fit starts near its answer.
        for C in np.unique(self.Cs_).tolist():
            result = self._solve(training, C, l1_ratio, result, "a fold's training set")
            coef, intercept = self._coefficients(result)
            model.C = C
            model.coef_ = coef
            model.intercept_ = intercept
            whole = np.column_stack([coef, intercept]) if self.fit_intercept else coef
            trials[C] = _Trial(whole, score(model), result.iterations, result.status)
        return [trials[C] for C in self.Cs_]

    def _best(self, scores: Array, statuses: Array, ratios: list[float]) -> tuple[float, float]:
        """Of equal scores, the earliest C wins. One with an unfinished fold wins only if all do."""
        failed = statuses != "converged"
        totals = scores.sum(axis=0)
        totals[np.isnan(totals)] = -np.inf
        if failed.any():
            what = f"{failed.sum()} of the folds' {failed.size} fits are unfinished"
            warn_unfinished(self, what, statuses[failed][0])
        if not (unusable := failed.any(axis=0)).all():
            totals[unusable] = -np.inf
        column, row = np.unravel_index(np.argmax(totals.T), totals.T.shape)
        return float(self.Cs_[column]), ratios[row]

    def _to_legacy_shapes(self) -> None:
        """These repeat everything for each class, and have the Cs before the l1_ratios."""
        labels = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        has_ratios = self._given_ratios() != [None]

        def arranged(table: Array) -> Array:
            return table.swapaxes(1, 2) if has_ratios else table[:, 0]

        paths = np.moveaxis(arranged(self.coefs_paths_), -2, 0)
        self.coefs_paths_ = dict(zip(labels, paths))
        self.scores_ = dict.fromkeys(labels, arranged(self.scores_))
        self.n_iter_ = arranged(self.n_iter_)[None]
        self.C_ = np.full(len(labels), self.C_)
        self.l1_ratio_ = np.full(len(labels), self.l1_ratio_ if has_ratios else None)
