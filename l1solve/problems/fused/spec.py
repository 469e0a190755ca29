"""The fused lasso's inputs and options."""

from typing import Annotated, Literal

from l1solve.options.combinations import Given, exclude
from l1solve.options.keywords import INPUT, MODEL, PENALTY, WEIGHTS, Solving, Values
from l1solve.options.kinds import (
    ByRow,
    Choice,
    Column,
    Count,
    Data,
    Number,
    Switch,
    flags_among,
    options_of,
)
from l1solve.problems.spec import Spec

from .solvers import SOLVERS


# fmt: off
class FusedKeywords(Solving, total=False):
    target: Annotated[str | None, Column(
        INPUT, "The signal's column, by name or by number from 1.", "COLUMN")]
    lam: Annotated[float | None, Number(
        PENALTY, "A penalty on the levels' sizes, which sets small ones to zero.", "L", "0")]
    select: Annotated[Literal["bic"] | None, Choice(
        PENALTY, "Choose the fusion by this criterion.", choices=("bic",))]
    weights: Annotated[Values, WEIGHTS]
    by: Annotated[Values, ByRow(MODEL, "Fuse only within the groups that these labels give.")]
    position: Annotated[Values, ByRow(
        MODEL, "Order the rows by these numbers, and report where each segment starts and ends.")]
    trend: Annotated[int | None, Count(
        MODEL, "Fit pieces of polynomials of this degree: 1 for lines, 2 for parabolas.", "K", "0",
        least=0)]
    grid: Annotated[bool | None, Switch(
        MODEL, "The input is an image: fuse along its rows and columns.")]
    operator: Annotated[Values, Data(MODEL, "Any dense or sparse matrix D.")]
# fmt: on


FUSION = Number(PENALTY, "The penalty on differences.", "F", "chosen from the noise")


def _check(given: Given) -> None:
    exclude(given, "fusion", "select")
    for name in ("by", "position", "trend"):
        exclude(given, "grid", "operator", name)


def _needs(given: Given) -> dict[str, str]:
    if given.get("trend"):
        return {"operator": "--trend"}
    return flags_among(given, "grid", "operator") or {"chain": "a chain"}


FUSED = Spec(
    name="fused",
    title="Fused lasso: segment a signal or an image.",
    about="Fit a signal with few jumps. It minimises ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁. "
    "D takes the differences of neighbours along a chain, unless --trend, --grid or --operator is "
    "given. On a chain, missing values are skipped.",
    examples=(
        "probes.csv --target log_ratio --by chromosome --select bic --format csv",
        "steps.csv --trend 1",
        "X.npy --grid --fusion 0.5",
    ),
    inputs=(("y", "b"),),
    options={"fusion": FUSION, **options_of(FusedKeywords)},
    common=("target", "fusion", "select", "by", "position", "trend", "grid"),
    solvers=SOLVERS,
    view="signal",
    feature_axes=0,
    check=_check,
    needs=_needs,
    is_new_model=lambda given: bool(given.get("trend")) or "position" in given,
    default_ratio=0.0,
    selectable=False,
)
