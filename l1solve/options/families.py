"""What the commands and reports know of each family. Its mathematics is in losses/."""

from l1solve.runtime.records import frozen


@frozen
class Family:
    name: str
    # The names that `score` reports. The first is what folds compare by default.
    scores: tuple[str, ...]
    # What a prediction on the scale of the response is.
    prediction: str = "mean"
    # Whether the response is a class, and then whether each class has its own coefficients.
    has_classes: bool = False
    by_class: bool = False
    # Whether the response is a time and a status.
    has_events: bool = False
    several_responses: bool = False


GAUSSIAN = Family("gaussian", ("mse", "mae", "r2", "deviance"), several_responses=True)
FAMILIES = {
    family.name: family
    for family in (
        GAUSSIAN,
        Family("binomial", ("deviance", "error", "auc"), "probability", has_classes=True),
        Family(
            "multinomial", ("deviance", "error"), "probability", has_classes=True, by_class=True
        ),
        Family("poisson", ("deviance", "mse", "mae"), "rate"),
        Family("cox", ("deviance", "concordance"), "risk", has_events=True),
    )
}
OTHER_NAMES = {"logistic": "binomial"}
