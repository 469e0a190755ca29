"""The options of a fit, checked once for the commands and the functions alike."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from l1solve.errors import UsageError, suggestion
from l1solve.runtime.memory import parse_size

STEPS = ("fixed", "backtracking", "diminishing")
STOPS = ("gap", "step", "residual")
CRITERIA = ("aic", "bic", "ebic")
SELECTS = ("min", "1se", *CRITERIA)


@dataclass(frozen=True)
class Strength:
    """How strong the penalties are."""

    lam: float | None = None
    lambda_ratio: float | None = None
    alpha: float | None = None
    l1_ratio: float | None = None
    l2: float | None = None
    fusion: float | None = None
    sparse_group: float | None = None


@dataclass(frozen=True)
class Model:
    intercept: bool = False
    standardize: bool = False
    nonneg: bool = False
    quantile: float = 0.5
    penalize_diagonal: bool = False
    data: bool = False
    grid: bool = False
    family: str = "gaussian"
    ties: str = "breslow"
    joint: bool = False
    trend: int | None = None


@dataclass(frozen=True)
class Settings:
    """All that a solver is told besides the problem and the start."""

    solver: str = "auto"
    rho: float | None = None
    step: str | None = None
    step_size: float | None = None


@dataclass(frozen=True)
class Stopping:
    tol: float = 1e-6
    max_iter: int | None = None
    time_limit: float | None = None
    stop: str = "gap"
    abs_tol: float = 1e-4
    rel_tol: float = 1e-2


@dataclass(frozen=True)
class Selection:
    path: bool = False
    n_lambdas: int | None = None
    min_ratio: float | None = None
    lambdas: tuple[float, ...] | None = None
    cv: int | None = None
    select: str | None = None
    seed: int = 0
    refit: bool = False
    # For the graphical lasso's criteria, where only S is given.
    samples: int | None = None


@dataclass(frozen=True)
class Resources:
    threads: int | None = None
    memory: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Arrays:
    """The options that carry data. The problems check them."""

    weights: Any = None
    offset: Any = None
    groups: Any = None
    penalty_factors: Any = None
    lower: Any = None
    upper: Any = None
    operator: Any = None
    by: Any = None
    folds: Any = None
    truth: Any = None
    warm_start: Any = None
    feature_names: Any = None


@dataclass(frozen=True)
class Options:
    problem: str
    given: dict[str, Any]
    strength: Strength
    model: Model
    settings: Settings
    stopping: Stopping
    selection: Selection
    resources: Resources
    arrays: Arrays


def _names(record: Any) -> list[str]:
    return [field.name for field in fields(record)]


ARRAYS = _names(Arrays)
_EVERY = {"lam", "lambda_ratio", "solver", "rho", "threads", "truth", "warm_start"}
_EVERY |= set(_names(Stopping))
_SELECTING = {*_EVERY, *_names(Selection), "folds", "penalty_factors", "standardize"}
_SELECTING |= {"feature_names", "memory", "scheduler"}
_STEPPED = {*_SELECTING, "step", "step_size"}
ACCEPTED = {
    "lasso": {*_STEPPED, "intercept", "weights", "alpha", "l1_ratio", "l2"}
    | {"nonneg", "lower", "upper", "family", "ties", "offset"}
    | {"groups", "sparse_group", "joint", "fusion", "operator"},
    "l1l1": {*_SELECTING, "intercept", "weights", "quantile"},
    "glasso": {*_STEPPED, "penalize_diagonal", "data"},
    "fused": {
        *_EVERY,
        "fusion",
        "trend",
        "weights",
        "grid",
        "operator",
        "by",
        "memory",
        "scheduler",
    },
}
PATH_OPTIONS = ("path", "n_lambdas", "min_ratio", "lambdas", "cv", "folds", "select")

_NOT_NEGATIVE = (lambda x: 0 <= x < math.inf, "a finite number, 0 or more")
_POSITIVE = (lambda x: 0 < x < math.inf, "a finite number above 0")
_FRACTION = (lambda x: 0 < x < 1, "a number strictly between 0 and 1")
_RANGES = {
    **dict.fromkeys(("lam", "lambda_ratio", "alpha", "l2", "fusion", "lambdas"), _NOT_NEGATIVE),
    **dict.fromkeys(("tol", "abs_tol", "rel_tol", "time_limit"), _NOT_NEGATIVE),
    **dict.fromkeys(("rho", "step_size"), _POSITIVE),
    **dict.fromkeys(("quantile", "min_ratio"), _FRACTION),
    **dict.fromkeys(("l1_ratio", "sparse_group"), (lambda x: 0 <= x <= 1, "a number from 0 to 1")),
}
_LEAST_INTEGER = {"max_iter": 0, "n_lambdas": 1, "cv": 2, "threads": 1, "seed": 0}
_CHOICES = {"step": STEPS, "stop": STOPS, "select": SELECTS}
_EXCLUSIVE = [
    ("lam", "lambda_ratio", "alpha"),
    ("l2", "l1_ratio"),
    ("nonneg", "lower"),
    ("cv", "folds"),
    ("lambdas", "n_lambdas"),
    ("lambdas", "min_ratio"),
    ("grid", "operator", "by"),
]


def flag(name: str) -> str:
    return "--lambda" if name == "lam" else "--" + name.replace("_", "-")


def _number(name: str, value: Any) -> float:
    holds, wanted = _RANGES[name]
    if not isinstance(value, Real) or not holds(value):
        raise UsageError(f"{flag(name)} must be {wanted}, not {value}.")
    return float(value)


def _checked(name: str, value: Any) -> Any:
    if name == "lambdas":
        values = [value] if isinstance(value, Real) else list(value)
        if not values:
            raise UsageError("--lambdas needs at least one value.")
        return tuple(_number(name, item) for item in values)
    if name in _RANGES:
        return _number(name, value)
    if name in _LEAST_INTEGER:
        least = _LEAST_INTEGER[name]
        if not isinstance(value, Integral) or int(value) < least:
            raise UsageError(f"{flag(name)} must be a whole number, {least} or more, not {value}.")
        return int(value)
    if name in _CHOICES and value not in _CHOICES[name]:
        raise UsageError(f"{flag(name)} must be one of {', '.join(_CHOICES[name])}, not {value!r}.")
    return parse_size(value) if name == "memory" else value


def _check_combination(problem: str, given: dict[str, Any]) -> None:
    for group in _EXCLUSIVE:
        if len(clash := [flag(name) for name in group if name in given]) > 1:
            raise UsageError(f"{' and '.join(clash)} exclude each other. Give one of them.")
    path = [flag(name) for name in PATH_OPTIONS if name in given]
    single = [flag(name) for name in _EXCLUSIVE[0] if name in given]
    if path and single:
        raise UsageError(f"{single[0]} fixes λ, but {path[0]} asks for a path. Give one of them.")
    if given.get("l1_ratio") == 0 and "alpha" not in given:
        raise UsageError("--l1-ratio 0 is ridge regression, which needs --alpha. Or use --l2.")
    folds, select = "cv" in given or "folds" in given, given.get("select")
    if folds and select in CRITERIA:
        raise UsageError(f"--select {select} uses no folds. Drop --cv, or select by min or 1se.")
    if problem == "glasso" and (folds or select) and "data" not in given:
        raise UsageError("Choosing λ needs the samples, not S. Pass them with --data.")
    if ("abs_tol" in given or "rel_tol" in given) and given.get("stop") != "residual":
        raise UsageError("--abs-tol and --rel-tol belong to --stop residual. Add it, or use --tol.")


def parse(problem: str, keywords: dict[str, Any]) -> Options:
    """Sorts a call's keywords into records. None and False mean that an option was not given."""
    for name in keywords.keys() - ACCEPTED[problem]:
        raise UsageError(f"{problem} has no option {name!r}.{suggestion(name, ACCEPTED[problem])}")
    given = {
        name: _checked(name, value)
        for name, value in keywords.items()
        if value is not None and value is not False
    }
    _check_combination(problem, given)
    values = {**given, "path": any(name in given for name in PATH_OPTIONS)}
    if values.get("select") in ("min", "1se") and "folds" not in given:
        values.setdefault("cv", 5)

    def record(kind: Any) -> Any:
        return kind(**{name: values[name] for name in kind.__dataclass_fields__ if name in values})

    records = (Strength, Model, Settings, Stopping, Selection, Resources, Arrays)
    return Options(problem, given, *map(record, records))
