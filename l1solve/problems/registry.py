"""Which solvers exist and what each can honour. Importing this loads no numerical library."""

from collections.abc import Iterator

from l1solve.errors import UsageError, suggestion
from l1solve.options import Options, flag
from l1solve.problems.fused.solvers import LAYOUTS
from l1solve.problems.fused.solvers import SOLVERS as FUSED
from l1solve.problems.glasso.solvers import SOLVERS as GLASSO
from l1solve.problems.l1l1.solvers import SOLVERS as L1L1
from l1solve.problems.lasso.solvers import SOLVERS as LASSO
from l1solve.solvers.declaration import Solver

ENTRY_POINT_GROUP = "l1solve.solvers"


BUILT_IN = (*LASSO, *L1L1, *GLASSO, *FUSED)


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


def built_in(problem: str) -> list[Solver]:
    return [solver for solver in BUILT_IN if solver.problem == problem]


def everything() -> list[Solver]:
    return [*BUILT_IN, *_plugged_in()]


def _needs(options: Options) -> dict[str, str]:
    """What the options ask of a solver, each with the words that asked for it."""
    given = options.given
    needs: dict[str, str] = {
        name: flag(name) for name in ("rho", "step_size", "warm_start") if name in given
    }
    if "step" in given:
        needs[f"step={given['step']}"] = f"--step {given['step']}"
    if given.get("stop") == "residual":
        needs["stop=residual"] = "--stop residual"
    if options.problem == "fused":
        layout = next((name for name in ("grid", "operator") if name in given), "chain")
        layout = "operator" if options.model.trend else layout
        needs[layout] = "a chain" if layout == "chain" else flag(layout)
    else:
        needs |= {name: flag(name) for name in ("groups", "joint", "fusion") if name in given}
    if options.model.family != "gaussian":
        needs["family"] = f"--family {options.model.family}"
    return needs


def default(options: Options, preferred: str | None = None) -> Solver:
    """The `preferred` solver if it honours the options, or else the first that suits the layout."""
    layouts = _needs(options).keys() & {*LAYOUTS, "family", "groups", "joint", "fusion"}
    fitting = [solver for solver in built_in(options.problem) if layouts <= set(solver.accepts)]
    first = (fitting or built_in(options.problem))[0]
    return next((solver for solver in suitable(options) if solver.name == preferred), first)


def suitable(options: Options) -> list[Solver]:
    needs = _needs(options).keys()
    return [solver for solver in built_in(options.problem) if needs <= set(solver.accepts)]


def find(problem: str, name: str) -> Solver:
    for candidates in (BUILT_IN, _plugged_in(str(name))):
        for solver in candidates:
            if (solver.problem, solver.name) == (problem, name):
                return solver
    names = [solver.name for solver in built_in(problem)]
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
            able = [other.name for other in built_in(options.problem) if need in other.accepts]
            remedy = f"Use --solver {' or '.join(able)}" if able else "No solver here can; drop it"
            raise UsageError(f"The {solver.name} solver cannot honour {words}. {remedy}.")
    return solver
