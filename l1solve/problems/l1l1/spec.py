"""L1-L1 regression's inputs and options."""

from dataclasses import replace
from typing import Annotated, Literal, get_args

from l1solve.options.combinations import (
    check_selection,
)
from l1solve.options.keywords import (
    CHOOSING,
    INPUT,
    LAMBDA,
    MODEL,
    TARGET,
    Regressing,
)
from l1solve.options.kinds import (
    FRACTION,
    Choice,
    Column,
    Count,
    Number,
    options_of,
)
from l1solve.problems.spec import Spec

from .solvers import SOLVERS

Metric = Literal["loss", "mse", "mae", "r2"]


# fmt: off
class L1L1Keywords(Regressing, total=False):
    target: Annotated[str | None, Column(INPUT, TARGET, "COLUMN")]
    quantile: Annotated[float | None, Number(
        MODEL, "The quantile to fit; 0.5 is the median.", "TAU", range=FRACTION)]
    n_lambdas: Annotated[int | None, Count(CHOOSING, "The grid's size.", "N", "30")]
    metric: Annotated[Metric | None, Choice(
        CHOOSING, "What the folds compare.", default="loss", choices=get_args(Metric))]
# fmt: on


L1L1 = Spec(
    name="l1l1",
    title="L1-L1 (median and quantile) regression.",
    about="Fit a regression that keeps few of the columns of A, and that outliers in b do not "
    "move. It minimises Σ wᵢ|rᵢ| + λ Σ fⱼ|xⱼ|, where r = b − Ax − x₀. "
    "With λ = 0 this is least absolute deviations.",
    examples=(
        "outliers.h5 --lambda 20",
        "diabetes.csv --target progression --intercept --lambda 0 --quantile 0.9",
    ),
    inputs=(("A", "X"), ("b", "y")),
    options={"lam": replace(LAMBDA, aliases=("--mu",)), **options_of(L1L1Keywords)},
    common=(
        "target",
        "quantile",
        "intercept",
        "standardize",
        "one_hot",
        "drop_missing",
        "cv",
        "lam",
    ),
    solvers=SOLVERS,
    view="coefficients",
    feature_axes=1,
    check=check_selection,
    scores=lambda given: get_args(Metric),
)
