"""What the commands, readers and reports know of a problem. It imports no numerical library."""

from collections.abc import Callable
from typing import Any

from l1solve.errors import UsageError, suggestion
from l1solve.options import Options
from l1solve.options.combinations import Given, check_stopping, implied
from l1solve.options.kinds import Option
from l1solve.runtime.records import frozen
from l1solve.solvers.declaration import Solver


@frozen
class Spec:
    name: str
    title: str
    about: str
    examples: tuple[str, ...]
    # For the matrix or signal and for any response: its name, then others that a file may use.
    inputs: tuple[tuple[str, ...], ...]
    options: dict[str, Option]
    # The options that the help shows first.
    common: tuple[str, ...]
    # The first that suits the model is the default.
    solvers: tuple[Solver, ...]
    # The form of the answer: a module of report/views.
    view: str
    # How many of the leading axes of `coef` run over the features.
    feature_axes: int
    # Refuses options that do not go together.
    check: Callable[[Given], None]
    # The tokens that a solver must accept for this model, each with the words that asked for it.
    needs: Callable[[Given], dict[str, str]] = lambda given: {}
    can_stream: Callable[[Given], bool] = lambda given: False
    # The names that `score` reports. The first is what folds compare by default.
    scores: Callable[[Given], tuple[str, ...]] = lambda given: ()
    # Whether release 1.0 would mistake the model for another, so that its file needs format 2.
    is_new_model: Callable[[Given], bool] = lambda given: False
    # λ as a fraction of λ_max, where no option gives it.
    default_ratio: float = 0.1
    # Whether paths and folds choose λ.
    selectable: bool = True
    # A module with a function `regimes`, for what `compare` says about convergence.
    regimes: str | None = None

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(names[0] for names in self.inputs)

    @property
    def has_response(self) -> bool:
        return len(self.inputs) == 2

    @property
    def has_families(self) -> bool:
        return "family" in self.options

    def takes_square(self, given: Given) -> bool:
        """Whether the input has the features along both of its axes."""
        return self.feature_axes == 2 and not given.get("data")

    def checked(self, keywords: dict[str, Any]) -> Given:
        """The options that are set. None and False mean that one is not."""
        for name in keywords.keys() - self.options.keys():
            raise UsageError(f"{self.name} has no option {name!r}.{suggestion(name, self.options)}")
        return {
            name: self.options[name].checked(name, value)
            for name, value in keywords.items()
            if not self.options[name].is_unset(value)
        }

    def parse(self, keywords: dict[str, Any]) -> Options:
        given = self.checked(keywords)
        check_stopping(given)
        self.check(given)
        values = given | (implied(given) if self.selectable else {})
        return Options.of(self.name, given, values | {"can_stream": self.can_stream(given)})
