"""The checked options of a fit, sorted into records. Importing this loads no numerical library."""

from dataclasses import dataclass, fields, replace
from typing import Any

from l1solve.runtime.records import frozen

CRITERIA = ("aic", "bic", "ebic")
BY_FOLDS = ("min", "1se")
BY_SUBSAMPLES = ("stability", "stars")


@frozen
class Strength:
    """How strong the penalties are."""

    lam: float | None = None
    lambda_ratio: float | None = None
    alpha: float | None = None
    l1_ratio: float | None = None
    l2: float | None = None
    fusion: float | None = None
    sparse_group: float | None = None


@frozen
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
    positive: str | float | None = None


@dataclass(frozen=True)
class Settings:
    """All that a solver is told besides the problem and the start."""

    solver: str = "auto"
    rho: float | None = None
    step: str | None = None
    step_size: float | None = None


@frozen
class Stopping:
    tol: float = 1e-6
    max_iter: int | None = None
    time_limit: float | None = None
    stop: str = "gap"
    abs_tol: float = 1e-4
    rel_tol: float = 1e-2


@frozen
class Selection:
    path: bool = False
    n_lambdas: int | None = None
    min_ratio: float | None = None
    lambdas: tuple[float, ...] | None = None
    # How many folds, or what gives the splits.
    cv: Any = None
    forward: bool = False
    metric: str | None = None
    max_nonzeros: int | None = None
    subsamples: int | None = None
    threshold: float | None = None
    ebic_gamma: float = 0.5
    select: str | None = None
    seed: int = 0
    refit: bool = False
    # For the graphical lasso's criteria, where only S is given.
    samples: int | None = None


@frozen
class Resources:
    threads: int | None = None
    memory: int | None = None
    scheduler: str | None = None


@frozen
class Arrays:
    """The options that carry data. The problems check them."""

    weights: Any = None
    offset: Any = None
    event: Any = None
    groups: Any = None
    penalty_factors: Any = None
    lower: Any = None
    upper: Any = None
    operator: Any = None
    by: Any = None
    folds: Any = None
    truth: Any = None
    warm_start: Any = None
    position: Any = None
    feature_names: Any = None
    response_names: Any = None
    classes: Any = None


RECORDS = (Strength, Model, Settings, Stopping, Selection, Resources, Arrays)
ARRAYS = [field.name for field in fields(Arrays)]
DEFAULTS = {field.name: field.default for record in RECORDS for field in fields(record)}


@frozen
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
    # Whether the first input may stay on disk and be read in passes.
    can_stream: bool = False

    @classmethod
    def of(cls, problem: str, given: dict[str, Any], values: dict[str, Any]) -> "Options":
        """`values` are the `given` options together with what they imply."""

        def record(kind: Any) -> Any:
            return kind(
                **{name: values[name] for name in kind.__dataclass_fields__.keys() & values}
            )

        records = {kind.__name__.lower(): record(kind) for kind in RECORDS}
        return cls(problem, given, can_stream=values["can_stream"], **records)

    def with_arrays(self, **arrays: Any) -> "Options":
        return replace(self, given=self.given | arrays, arrays=replace(self.arrays, **arrays))
