"""The graphical lasso's inputs and options."""

from typing import Annotated, Literal, get_args

from l1solve.errors import UsageError
from l1solve.options import CRITERIA
from l1solve.options.combinations import Given, belongs, check_selection, exclude, has_folds
from l1solve.options.keywords import (
    CHOOSING,
    LAMBDA,
    MIN_RATIO,
    MODEL,
    PENALTY,
    Selecting,
    Stepping,
    Values,
)
from l1solve.options.kinds import FRACTION, Choice, Count, Data, Number, Switch, options_of
from l1solve.problems.spec import Spec

from .solvers import SOLVERS

Rule = Literal["min", "1se", "aic", "bic", "ebic", "stability", "stars"]


# fmt: off
class GlassoKeywords(Selecting, Stepping, total=False):
    data: Annotated[bool | None, Switch(
        MODEL, "The input's rows are samples, and S is their covariance.")]
    penalize_diagonal: Annotated[bool | None, Switch(PENALTY, "Penalise the diagonal too.")]
    penalty_factors: Annotated[Values, Data(
        PENALTY, "A matrix with a multiple of λ for each entry: 0 frees it, inf fixes it at zero.")]
    select: Annotated[Rule | None, Choice(
        CHOOSING, "How to choose: the folds' best score, the simplest graph within one standard "
        "error of that, a criterion, stability selection, or StARS.", default="min, with folds",
        choices=get_args(Rule))]
    samples: Annotated[int | None, Count(
        CHOOSING, "How many samples S came from, which the criteria need.", "N", least=2)]
    n_lambdas: Annotated[int | None, Count(CHOOSING, "The grid's size.", "N", "30")]
    min_ratio: Annotated[float | None, Number(CHOOSING, MIN_RATIO, "R", "0.01", range=FRACTION)]
    threshold: Annotated[float | None, Number(
        CHOOSING, "The share of subsamples that must select a stable edge, or the instability "
        "that StARS allows.", "T", "0.75, or 0.05", range=FRACTION)]
    metric: Annotated[Literal["loss"] | None, Choice(
        CHOOSING, "What the folds compare.", default="loss", choices=("loss",))]
# fmt: on


def _check(given: Given) -> None:
    check_selection(given)
    exclude(given, "data", "samples")
    by_criterion = given.get("select") in CRITERIA
    belongs(given, "samples", by_criterion, "--select ebic, bic or aic")
    if "data" in given or "samples" in given:
        return
    if by_criterion:
        raise UsageError(
            "A criterion needs the number of samples. Give --samples, or the samples with --data."
        )
    if has_folds(given) or "select" in given:
        raise UsageError("Choosing λ that way needs the samples, not S. Pass them with --data.")


GLASSO = Spec(
    name="glasso",
    title="Graphical lasso: a sparse inverse covariance.",
    about="Estimate a network in which variables are joined if they depend on each other given "
    "all the others. It minimises tr(SΘ) − log det Θ + λ Σ fᵢⱼ|Θᵢⱼ|, over both triangles. "
    "The input is the covariance S, or samples with --data.",
    examples=(
        "diabetes.csv --data --standardize --select ebic --format csv",
        "decay.h5 --lambda 0.1 --penalize-diagonal",
    ),
    inputs=(("S", "X", "A"),),
    options={"lam": LAMBDA, **options_of(GlassoKeywords)},
    common=("data", "standardize", "select", "samples", "lam"),
    solvers=SOLVERS,
    view="graph",
    feature_axes=2,
    check=_check,
    can_stream=lambda given: "data" in given,
    scores=lambda given: ("loss",),
)
