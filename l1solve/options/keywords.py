"""The options that several problems share.

Each is declared once, as a key of a TypedDict. Editors and mypy read its type, and the checks,
`help()`, the flags and the man pages are made from its annotation.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypedDict, get_args

from .kinds import (
    FRACTION,
    POSITIVE,
    ByRow,
    Choice,
    Columns,
    Count,
    Data,
    FoldCount,
    Number,
    Numbers,
    Option,
    PythonOnly,
    Size,
    Switch,
)

# The topics, in the order of the help.
MODEL = "Model"
PENALTY = "Penalty"
CHOOSING = "Choosing λ"
INPUT = "Input"
SOLVER = "Solver"
STOPPING = "Stopping"
LARGE = "Large data"
TOPICS = (MODEL, PENALTY, CHOOSING, INPUT, SOLVER, STOPPING, LARGE)

# Whatever numpy makes an array of, or a series or data frame. Some options take a column's name.
Values = Any
Step = Literal["fixed", "backtracking", "diminishing"]
Stop = Literal["gap", "step", "residual"]

LAMBDA = Number(PENALTY, "The strength λ of the ℓ1 penalty.", "L", "a tenth of λ_max")
WEIGHTS = ByRow(MODEL, "A weight for each row. A weight of 2 equals a repeated row.")
FACTORS = Data(PENALTY, "A multiple of λ for each coefficient: 0 frees it, inf fixes it at zero.")
TARGET = "The response's column, by name or by number from 1."
MIN_RATIO = "The grid's end, as a fraction of λ_max."


# fmt: off
class Solving(TypedDict, total=False):
    """For every problem."""

    lambda_ratio: Annotated[float | None, Number(
        PENALTY, "λ as a fraction of λ_max, the least λ that zeroes every penalised coefficient.",
        "R")]
    drop: Annotated[str | Sequence[str] | None, Columns(
        INPUT, "Leave out a column.", "COLUMN")]
    truth: Annotated[Values, Data(
        INPUT, "The true coefficients, for the error and the support's recovery.")]
    solver: Annotated[str | None, Option(
        SOLVER, "One of those that `l1solve solvers` lists.", "NAME")]
    rho: Annotated[float | None, Number(
        SOLVER, "A fixed penalty for a splitting method such as ADMM.", "RHO", "it adapts",
        range=POSITIVE)]
    warm_start: Annotated[Any, Data(SOLVER, "Continue from an earlier result.", "RESULT")]
    threads: Annotated[int | None, Count(SOLVER, "Use at most this many threads.", "N")]
    tol: Annotated[float | None, Number(
        STOPPING, "The gap to reach: the objective's relative distance from the optimum.", "TOL")]
    max_iter: Annotated[int | None, Count(STOPPING, "The most iterations of a fit.", "N", least=0)]
    time_limit: Annotated[float | None, Number(
        STOPPING, "Stop after this long, with the best point.", "SECONDS")]
    stop: Annotated[Stop | None, Choice(
        STOPPING, "The stopping rule. The gap is always reported.", choices=get_args(Stop))]
    abs_tol: Annotated[float | None, Number(STOPPING, "For --stop residual.", "TOL")]
    rel_tol: Annotated[float | None, Number(STOPPING, "For --stop residual.", "TOL")]
    memory: Annotated[str | float | None, Size(
        LARGE, "The most data to hold at once, such as 300MB.", "SIZE", "half of what is free")]
    scheduler: Annotated[Any, Option(
        LARGE, "Do the passes over streamed data on this Dask cluster, or on a `local` one.",
        "ADDRESS")]


class Stepping(TypedDict, total=False):
    """For the problems that have first-order solvers."""

    step: Annotated[Step | None, Choice(
        SOLVER, "The step rule of a first-order method.", choices=get_args(Step))]
    step_size: Annotated[float | None, Number(
        SOLVER, "Its fixed or first step.", "T", range=POSITIVE)]


class Selecting(Solving, total=False):
    """For the problems with features, whose λ can be chosen from the data."""

    standardize: Annotated[bool | None, Switch(
        MODEL, "Penalise the columns as if each had deviation 1. Results keep the input's units.")]
    path: Annotated[bool | None, Switch(CHOOSING, "Solve along a grid of λ from λ_max down.")]
    lambdas: Annotated[Values, Numbers(CHOOSING, "A grid of your own.", "A,B,C")]
    max_nonzeros: Annotated[int | None, Count(
        CHOOSING, "End the path before it passes this many nonzeros.", "K")]
    cv: Annotated[Any, FoldCount(CHOOSING, "Cross-validate on K random folds.", "K", least=2)]
    folds: Annotated[Values, ByRow(CHOOSING, "Cross-validate on these: a label for each row.")]
    forward: Annotated[bool | None, Switch(
        CHOOSING, "For time series: predict each block of rows from the rows before it.")]
    subsamples: Annotated[int | None, Count(
        CHOOSING, "How many subsamples a selection by stability draws.", "N",
        "100 for stability selection", least=2)]
    seed: Annotated[int | None, Count(
        CHOOSING, "The seed of random folds and subsamples.", "N", least=0)]
    refit: Annotated[bool | None, Switch(
        CHOOSING, "Add the fit without a penalty on the chosen support.")]
    ebic_gamma: Annotated[float | None, Number(
        CHOOSING, "How much more than BIC the extended BIC charges for many candidates.", "G")]
    drop_missing: Annotated[bool | None, Switch(
        INPUT, "Leave out the rows that have a missing value.")]
    feature_names: Annotated[Values, PythonOnly(INPUT, "A name for each column.")]


RegressionRule = Literal["min", "1se", "aic", "bic", "ebic", "stability"]


class Regressing(Selecting, total=False):
    """For the problems with a response."""

    intercept: Annotated[bool | None, Switch(MODEL, "Fit an unpenalised intercept.")]
    weights: Annotated[Values, WEIGHTS]
    penalty_factors: Annotated[Values, FACTORS]
    select: Annotated[RegressionRule | None, Choice(
        CHOOSING, "How to choose: the folds' best score, the simplest fit within one standard "
        "error of that, a criterion, or stability selection.", default="min, with folds",
        choices=get_args(RegressionRule))]
    min_ratio: Annotated[float | None, Number(
        CHOOSING, MIN_RATIO, "R", "1e-4 with more rows than columns, else 0.01", range=FRACTION)]
    threshold: Annotated[float | None, Number(
        CHOOSING, "The share of subsamples that must select a stable feature.", "T", "0.75",
        range=FRACTION)]
    one_hot: Annotated[bool | None, Switch(
        INPUT, "Turn text columns into indicators. The first level in sorted order is the "
        "baseline.")]
    categorical: Annotated[str | Sequence[str] | None, Columns(
        INPUT, "Turn this column into indicators, even if it holds numbers.", "COLUMN")]
# fmt: on
