"""The presets of `generate`. The first of each problem is its default. No numerical imports."""

from dataclasses import replace
from typing import Any

from l1solve.errors import UsageError, suggestion
from l1solve.runtime.records import frozen

SIZES = ("rows", "columns", "nonzeros", "noise", "correlation", "condition")


@frozen
class Preset:
    """A size that is None has no meaning for the preset, unless `optional` names it."""

    problem: str
    name: str
    # Its key among the recipes of draw.py.
    recipe: str
    about: str
    # The options that it is usually solved with. {output} stands for the file that was written.
    usual: str
    family: str = "gaussian"
    rows: int | None = None
    columns: int | None = None
    nonzeros: int | None = None
    noise: float | None = None
    correlation: float | None = None
    condition: float | None = None
    optional: tuple[str, ...] = ()
    seed: int = 0


SHAPED = ("correlation", "condition")

# fmt: off
PRESETS = (
    Preset("lasso", "gaussian", "linear", "standard normal X and coefficients", "--cv 5",
           rows=100, columns=200, nonzeros=20, noise=1.0, optional=SHAPED),
    Preset("lasso", "ill-conditioned", "linear", "the same, with a chosen condition number",
           "--cv 5", rows=100, columns=200, nonzeros=20, noise=1.0, condition=1000.0,
           optional=SHAPED),
    Preset("lasso", "uniform", "uniform", "X and y uniform on [-1, 1], with no truth",
           "--lambda 0.1", rows=20, columns=40),
    Preset("lasso", "compressed-sensing", "strong", "a very sparse signal with little noise",
           "--lambda 1", rows=128, columns=1024, nonzeros=10, noise=1e-3, optional=SHAPED),
    Preset("lasso", "unit-columns", "unit-columns", "normal columns of norm 1",
           "--lambda-ratio 0.1", rows=1500, columns=5000, nonzeros=100, noise=1e-3**0.5,
           optional=SHAPED),
    Preset("lasso", "binomial", "two-classes", "two classes from a logistic model",
           "--family binomial --intercept --cv 5", "binomial",
           rows=300, columns=100, nonzeros=8, optional=SHAPED),
    Preset("lasso", "multinomial", "three-classes", "three classes",
           "--family multinomial --intercept --cv 5", "multinomial",
           rows=300, columns=100, nonzeros=8, optional=SHAPED),
    Preset("lasso", "poisson", "counts", "counts from a log-linear model",
           "--family poisson --intercept --cv 5", "poisson",
           rows=300, columns=100, nonzeros=8, optional=SHAPED),
    Preset("lasso", "cox", "survival", "survival times, a third or so of them censored",
           "--family cox --cv 5", "cox", rows=300, columns=100, nonzeros=8, optional=SHAPED),
    Preset("lasso", "groups", "groups", "groups of 5 columns, of which a few matter",
           "--groups {output}:/groups --cv 5",
           rows=100, columns=200, nonzeros=20, noise=1.0, optional=SHAPED),
    Preset("lasso", "responses", "responses", "four responses that share their features",
           "--joint --cv 5", rows=100, columns=200, nonzeros=10, noise=1.0, optional=SHAPED),
    Preset("lasso", "runs", "runs", "ordered columns, with runs of equal coefficients",
           "--fusion 10,30,100 --cv 5",
           rows=100, columns=300, nonzeros=3, noise=1.0, correlation=0.5),
    Preset("l1l1", "exact", "linear", "b = Au for a u with 10 % nonzeros", "--lambda 0.01",
           rows=512, columns=1024, noise=0.0, optional=("nonzeros", *SHAPED)),
    Preset("l1l1", "outliers", "outliers", "tall, with Cauchy noise", "--lambda-ratio 0.1",
           rows=2000, columns=50, nonzeros=10, noise=1.0, optional=SHAPED),
    Preset("glasso", "gaussian-graph", "sampled-graph", "samples from a precision with 5 % edges",
           "--lambda 0.05", rows=1000, columns=500, optional=("nonzeros",)),
    Preset("glasso", "decay", "decay", "S[i, j] = 0.6^|i - j|", "--lambda 0.1",
           columns=30, correlation=0.6),
    Preset("glasso", "random-graph", "random-graph", "S is a random graph plus a multiple of I",
           "--lambda 0.1", columns=30, condition=100.0, optional=("nonzeros",)),
    Preset("fused", "steps", "steps", "mostly zero, with a few raised or lowered runs",
           "--fusion 2", rows=1000, nonzeros=5, noise=0.2),
    Preset("fused", "trend", "trend", "straight pieces with a few kinks", "--trend 1",
           rows=1000, nonzeros=5, noise=0.2),
)
# fmt: on


def choose(problem: str, name: str | None, seed: int = 0, **sizes: Any) -> Preset:
    presets = {preset.name: preset for preset in PRESETS if preset.problem == problem}
    if not presets:
        raise UsageError(f"There are no test problems for {problem}.")
    name = name or next(iter(presets))
    if name not in presets:
        raise UsageError(
            f"{problem} has no preset {name!r}.{suggestion(name, presets)} Choose from "
            f"{', '.join(presets)}."
        )
    preset, given = presets[name], {key: value for key, value in sizes.items() if value is not None}
    for key, value in given.items():
        if getattr(preset, key) is None and key not in preset.optional:
            raise UsageError(f"The {name} preset has no use for --{key}. Leave it out.")
        if not abs(value) < float("inf"):
            raise UsageError(f"--{key} must be a finite number.")
    return replace(preset, seed=seed, **given)
