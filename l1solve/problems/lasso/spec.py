"""The lasso's inputs and options."""

from collections.abc import Sequence
from typing import Annotated, Literal, get_args

from l1solve.errors import UsageError
from l1solve.options import BY_SUBSAMPLES
from l1solve.options.combinations import (
    Given,
    belongs,
    check_selection,
    exclude,
    has_folds,
    has_path,
)
from l1solve.options.families import FAMILIES, OTHER_NAMES
from l1solve.options.keywords import (
    CHOOSING,
    INPUT,
    LAMBDA,
    MODEL,
    PENALTY,
    TARGET,
    Regressing,
    Stepping,
    Values,
)
from l1solve.options.kinds import (
    SHARE,
    Bound,
    ByRow,
    Candidates,
    Choice,
    Columns,
    Count,
    Data,
    Label,
    Number,
    Switch,
    flag,
    flags_among,
    options_of,
)
from l1solve.problems.spec import Spec

from .solvers import SOLVERS

FamilyName = Literal["gaussian", "binomial", "logistic", "multinomial", "poisson", "cox"]
Ties = Literal["breslow", "efron"]
Metric = Literal["mse", "mae", "r2", "deviance", "error", "auc", "concordance"]


class FamilyChoice(Choice):
    def checked(self, name: str, value: object) -> str:
        family = super().checked(name, value)
        return OTHER_NAMES.get(family, family)


# fmt: off
class LassoKeywords(Regressing, Stepping, total=False):
    target: Annotated[str | Sequence[str] | None, Columns(
        INPUT, f"{TARGET} Several give several responses.", "COLUMN")]
    family: Annotated[FamilyName | None, FamilyChoice(
        MODEL, "The kind of response: numbers, two classes, more classes, counts, or survival "
        "times.", choices=get_args(FamilyName))]
    positive: Annotated[str | float | None, Label(
        MODEL, "The class whose probability a binomial fit gives.", "LABEL",
        "the later in sorted order")]
    event: Annotated[Values, ByRow(
        MODEL, "For Cox: 1 where the time is that of an event, and 0 where it is censored.")]
    ties: Annotated[Ties | None, Choice(
        MODEL, "For Cox: how tied times are treated.", choices=get_args(Ties))]
    offset: Annotated[Values, ByRow(
        MODEL, "A known part of each row's linear predictor, such as a log exposure.")]
    nonneg: Annotated[bool | None, Switch(MODEL, "Keep the coefficients at 0 or above.")]
    lower: Annotated[Values, Bound(MODEL, "Lower bounds on the coefficients.")]
    upper: Annotated[Values, Bound(MODEL, "Upper bounds on the coefficients.")]
    alpha: Annotated[float | None, Number(
        PENALTY, "The penalty per row, which glmnet calls lambda and scikit-learn alpha.", "A")]
    l1_ratio: Annotated[float | Sequence[float] | None, Candidates(
        PENALTY, "The elastic net's mix, from 1 (lasso) to 0 (ridge); glmnet's alpha. "
        "Folds choose among several.", "R[,R...]", "1", range=SHARE)]
    l2: Annotated[float | None, Number(
        PENALTY, "A fixed ridge term: this times the sum of the squared coefficients.", "L2")]
    groups: Annotated[Values, Data(
        PENALTY, "A label for each column. The columns of a group enter or leave together.")]
    group_levels: Annotated[bool | None, Switch(
        PENALTY, "Make a group of each categorical column's indicators.")]
    sparse_group: Annotated[float | None, Number(
        PENALTY, "The share of the penalty that acts on single columns inside the groups.", "A",
        range=SHARE)]
    joint: Annotated[bool | None, Switch(
        PENALTY, "Select each feature for all responses or classes, or for none.")]
    fusion: Annotated[float | Sequence[float] | None, Candidates(
        PENALTY, "Also penalise the differences of neighbouring coefficients. "
        "Folds choose among several.", "F[,F...]")]
    operator: Annotated[Values, Data(
        PENALTY, "A matrix whose rows give the differences for --fusion.", default="the chain")]
    n_lambdas: Annotated[int | None, Count(CHOOSING, "The grid's size.", "N", "100")]
    metric: Annotated[Metric | None, Choice(
        CHOOSING, "What the folds compare.", default="mse, or the deviance",
        choices=get_args(Metric))]
# fmt: on


def _scores(given: Given) -> tuple[str, ...]:
    return FAMILIES[given.get("family", "gaussian")].scores


def _check_family(given: Given) -> None:
    family = FAMILIES[given.get("family", "gaussian")]
    belongs(given, "positive", family.has_classes and not family.by_class, "--family binomial")
    for name in ("ties", "event"):
        belongs(given, name, family.has_events, "--family cox")
    if family.has_events and "intercept" in given:
        raise UsageError("A Cox model has its baseline hazard for an intercept. Drop --intercept.")
    if given.get("metric", family.scores[0]) not in family.scores:
        raise UsageError(
            f"--metric {given['metric']} does not suit --family {family.name}. "
            f"Choose from {', '.join(family.scores)}."
        )


def _check_penalty(given: Given) -> None:
    exclude(given, "l2", "l1_ratio")
    exclude(given, "nonneg", "lower")
    exclude(given, "groups", "group_levels")
    belongs(given, "sparse_group", "groups" in given or "group_levels" in given, "--groups")
    belongs(given, "group_levels", "one_hot" in given or "categorical" in given, "--one-hot")
    belongs(given, "operator", "fusion" in given, "--fusion")
    for name in ("l1_ratio", "fusion"):
        if isinstance(given.get(name), tuple) and not has_folds(given):
            raise UsageError(f"Only folds can choose among several of {flag(name)}. Add --cv.")
    if given.get("l1_ratio") != 0:
        return
    if not ("alpha" in given or has_path(given)):
        raise UsageError(
            "--l1-ratio 0 is ridge regression, which needs --alpha or --cv. Or use --l2."
        )
    if "max_nonzeros" in given or given.get("select") in BY_SUBSAMPLES:
        raise UsageError("Ridge regression keeps every feature. Give --l1-ratio above 0.")


def _check(given: Given) -> None:
    check_selection(given)
    _check_family(given)
    _check_penalty(given)


def _needs(given: Given) -> dict[str, str]:
    needs = flags_among(given, "groups", "joint", "fusion")
    if "group_levels" in given:
        needs["groups"] = "--group-levels"
    if given.get("family", "gaussian") != "gaussian":
        needs["family"] = f"--family {given['family']}"
    if "response_names" in given:
        needs["responses"] = "several responses"
    return needs


def _is_new_model(given: Given) -> bool:
    ridge_path = given.get("l1_ratio") == 0 and "alpha" not in given
    return bool(_needs(given)) or "offset" in given or ridge_path


LASSO = Spec(
    name="lasso",
    title="Lasso and elastic net, for numbers, classes, counts or survival.",
    about="Fit a regression that keeps few of the columns of X. It minimises half the deviance "
    "plus λ times the sum of the coefficients' sizes. For numbers that is "
    "½ Σ wᵢrᵢ² + λ Σ fⱼ|βⱼ| + l2·‖β‖², where r = y − Xβ − β₀.",
    examples=(
        "diabetes.csv --target progression --intercept --standardize --cv 10",
        "tumours.csv --target diagnosis --family binomial --intercept --standardize --cv 10",
        "X.npy y.npy --lambda 5 --solver fista --format json",
    ),
    inputs=(("X", "A"), ("y", "b")),
    options={"lam": LAMBDA, **options_of(LassoKeywords)},
    common=(
        "target",
        "family",
        "intercept",
        "standardize",
        "one_hot",
        "drop_missing",
        "cv",
        "lam",
        "alpha",
    ),
    solvers=SOLVERS,
    view="coefficients",
    feature_axes=1,
    check=_check,
    needs=_needs,
    can_stream=lambda given: True,
    scores=_scores,
    is_new_model=_is_new_model,
    regimes="l1solve.problems.lasso.regimes",
)
