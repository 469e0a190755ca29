"""Which solver a fit gets. Importing this loads no numerical library."""

from collections.abc import Iterable, Iterator

from l1solve.errors import UsageError, suggestion
from l1solve.options import Options
from l1solve.options.kinds import flags_among
from l1solve.solvers.declaration import Solver

from .catalogue import SPECS

ENTRY_POINT_GROUP = "l1solve.solvers"
BUILT_IN = tuple(solver for spec in SPECS.values() for solver in spec.solvers)


def _plugged_in(name: str | None = None) -> Iterator[Solver]:
    """Solvers of other packages. Scanning for them is slow, so it happens only on demand."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if name not in (None, entry.name):
            continue
        try:
            solver = entry.load()
            if not isinstance(solver, Solver) or solver.name != entry.name:
                raise TypeError(f"it is not an l1solve.Solver named {entry.name!r}")
        except Exception as error:
            raise UsageError(
                f"The solver {entry.name!r} from {entry.value} cannot be loaded: {error}. "
                "Repair or uninstall its package."
            ) from error
        yield solver


def everything() -> list[Solver]:
    return [*BUILT_IN, *_plugged_in()]


def _model_needs(options: Options) -> dict[str, str]:
    return SPECS[options.problem].needs(options.given)


def _needs(options: Options) -> dict[str, str]:
    """What the options ask of a solver, each with the words that asked for it."""
    given = options.given
    needs = flags_among(given, "rho", "step_size", "warm_start")
    if "step" in given:
        needs[f"step={given['step']}"] = f"--step {given['step']}"
    if given.get("stop") == "residual":
        needs["stop=residual"] = "--stop residual"
    return _model_needs(options) | needs


def _accepting(problem: str, needs: Iterable[str]) -> list[Solver]:
    return [solver for solver in SPECS[problem].solvers if {*needs} <= {*solver.accepts}]


def suitable(options: Options) -> list[Solver]:
    return _accepting(options.problem, _needs(options))


def default(options: Options, preferred: str | None = None) -> Solver:
    """The `preferred` solver if it honours the options, or else the first that suits the model."""
    first = (_accepting(options.problem, _model_needs(options)) or SPECS[options.problem].solvers)[
        0
    ]
    return next((solver for solver in suitable(options) if solver.name == preferred), first)


def find(problem: str, name: str) -> Solver:
    for candidates in (BUILT_IN, _plugged_in(str(name))):
        for solver in candidates:
            if (solver.problem, solver.name) == (problem, name):
                return solver
    names = [solver.name for solver in SPECS[problem].solvers]
    raise UsageError(
        f"{problem} has no solver {name!r}.{suggestion(str(name), names)} "
        f"Choose from {', '.join(names)}."
    )


def resolve(options: Options, preferred: str | None = None) -> Solver:
    """The solver that the options name, if it can honour all of them."""
    name = options.settings.solver
    solver = default(options, preferred) if name == "auto" else find(options.problem, name)
    for need, words in _needs(options).items():
        if need not in solver.accepts:
            able = [other.name for other in suitable(options)]
            remedy = f"Use --solver {' or '.join(able)}" if able else "No solver here can; drop it"
            raise UsageError(f"The {solver.name} solver cannot honour {words}. {remedy}.")
    return solver
