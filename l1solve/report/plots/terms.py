"""What enters a regression as one: a feature, a group, or a run of fused neighbours."""

import numpy as np

from l1solve.answer.data import Answer, column_names, family_of
from l1solve.arrays import Array
from l1solve.report.views.coefficients import effects
from l1solve.runtime.records import frozen

from .labels import feature_label, literal

# What η is, where it is not the response.
LINKS = {"probability": "log odds", "rate": "log rate", "risk": "log hazard"}


def as_columns(coef: Array) -> Array:
    return coef.reshape(len(coef), -1)


def is_profile(answer: Answer) -> bool:
    """Whether neighbouring columns are fused."""
    return bool(answer.details.get("fusion")) and "operator" not in answer.model


def effect_label(answer: Answer) -> str:
    return "effect of one s.d." if "deviation" in answer.model else "coefficient"


def effect_label_in_full(answer: Answer) -> str:
    """With what the effect is on, and so what its sign means."""
    family = family_of(answer)
    if family.by_class or not (link := LINKS.get(family.prediction)):
        return effect_label(answer)
    if answer.classes is not None:
        link += f" of {literal(answer.classes[1])}"
    return f"{effect_label(answer)}\non the {link}"


@frozen
class Terms:
    """Each feature by itself."""

    answer: Answer
    # The term of each feature.
    index: Array
    noun = "feature"

    @property
    def is_signed(self) -> bool:
        return not column_names(self.answer)

    @property
    def label(self) -> str:
        if self.is_signed:
            return effect_label(self.answer)
        return f"norm of the {'effects' if 'deviation' in self.answer.model else 'coefficients'}"

    def name(self, term: int) -> str:
        return feature_label(self.answer, term)

    def sizes(self, coef: Array) -> Array:
        """The mean effect in each term, or where that has no one sign, their norm."""
        each = effects(self.answer, coef)
        if self.is_signed:
            return self.mean(each[:, 0])
        return np.sqrt(np.bincount(self.index, (each**2).sum(axis=1)))

    def mean(self, values: Array) -> Array:
        return np.bincount(self.index, values) / np.maximum(np.bincount(self.index), 1)

    def ranked(self, *others: Array) -> Array:
        """Those in the model, or nonzero in other coefficients, with the largest first."""
        coefs = (self.answer.coef, *others)
        sizes = np.max([np.abs(self.sizes(coef)) for coef in coefs], axis=0)
        chosen = np.unique(self.index[np.hstack(list(map(as_columns, coefs))).any(axis=1)])
        return chosen[np.argsort(-sizes[chosen], kind="stable")]


class Groups(Terms):
    noun = "group"

    @property
    def is_signed(self) -> bool:
        return False

    def name(self, term: int) -> str:
        name = str(self.answer.model["group_names"][term])
        return literal(name if any(map(str.isalpha, name)) else f"group {name}")


class Runs(Terms):
    noun = "run"

    def name(self, term: int) -> str:
        ends = np.unique(np.flatnonzero(self.index == term)[[0, -1]])
        return "–".join(feature_label(self.answer, end, 14) for end in ends)


def features_of(answer: Answer) -> Terms:
    return Terms(answer, np.arange(len(answer.coef)))


def terms_of(answer: Answer) -> Terms:
    if "groups" in answer.model:
        return Groups(answer, answer.model["groups"])
    if is_profile(answer):
        steps = np.diff(as_columns(answer.coef), axis=0).any(axis=1)
        return Runs(answer, np.append(0, np.cumsum(steps)))
    return features_of(answer)
