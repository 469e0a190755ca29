"""The view that a result's problem names."""

from l1solve.answer.data import Answer, spec_of

from .base import View
from .coefficients import CoefficientView
from .graph import GraphView
from .signal import SignalView

VIEWS: dict[str, type[View]] = {
    "coefficients": CoefficientView,
    "graph": GraphView,
    "signal": SignalView,
}


def view_of(answer: Answer) -> View:
    return VIEWS[spec_of(answer).view](answer)
