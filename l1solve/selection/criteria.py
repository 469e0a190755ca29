"""AIC, BIC and EBIC."""

from math import log

from l1solve.interfaces import Point, Selectable

EBIC_GAMMA = 0.5


def information(criterion: str, problem: Selectable, point: Point) -> float:
    deviance, freedom = problem.deviance(point)
    price = 2.0 if criterion == "aic" else log(problem.samples)
    if criterion == "ebic":
        price += 2 * EBIC_GAMMA * log(max(problem.candidates(), 1))
    return deviance + price * freedom
