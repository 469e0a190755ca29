"""Which solvers exist and what each can honour. Importing this loads no numerical library."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import UsageError, suggestion
from ..options import Options, flag

ENTRY_POINT_GROUP = "l1solve.solvers"


@dataclass(frozen=True)
class Solver:
    """An algorithm for one problem.

    `run(problem, start, settings)` yields iterates for as long as it can improve them. `accepts`
    names the solver options that it honours: "rho", "step_size", "step=fixed", "stop=residual"...
    """

    name: str
    problem: str
    run: Callable[..., Iterator[Any]]
    good_for: str
    accepts: tuple[str, ...] = ("warm_start",)
    max_iter: int = 100_000
    # Where a gap costs as much as an iteration, it is evaluated only this often.
    gap_every: int = 1


def _in(module: str, function: str = "run") -> Callable[..., Iterator[Any]]:
    return lambda *arguments: getattr(import_module(f".{module}", __package__), function)(
        *arguments
    )


WARM = ("warm_start",)
STEPPED = (*WARM, "step_size", "step=fixed", "step=backtracking")
DIMINISHING = (*STEPPED, "step=diminishing")
SPLITTING = (*WARM, "rho", "stop=residual")
LAYOUTS = ("chain", "grid", "operator")
TEACHING = "teaching: no exact zeros, and rarely a gap of 1e-6"

# The first solver of a problem is its default.
# fmt: off
BUILT_IN = (
    Solver("working-set", "lasso", _in("working_set.solver"),
           "the default: fastest, and usually exact to round-off", WARM, 2000),
    Solver("cd", "lasso", _in("coordinate"),
           "plain coordinate descent; quick unless columns are correlated", WARM, gap_every=5),
    Solver("ista", "lasso", _in("ista"),
           "the simplest proximal method: monotone, and slow", STEPPED),
    Solver("fista", "lasso", _in("fista"),
           "ISTA with momentum: quick at first, then it oscillates", STEPPED),
    Solver("hybrid", "lasso", _in("hybrid"),
           "FISTA until the signs settle, then ISTA", STEPPED),
    Solver("heuristic", "lasso", _in("heuristic"),
           "the better of both steps: the fewest proximal iterations", STEPPED),
    Solver("admm", "lasso", _in("admm.lasso"),
           "rough answers in few iterations, after one factorisation", SPLITTING, gap_every=5),
    Solver("subgradient", "lasso", _in("subgradient"), TEACHING, DIMINISHING, 20_000),

    Solver("interior-point", "l1l1", _in("interior.solver"),
           "the default: fastest, in 10 to 30 iterations", WARM, 500),
    Solver("alm", "l1l1", _in("alm"),
           "iterates by products with A alone; good at exact recovery", SPLITTING, 2000),
    Solver("admm", "l1l1", _in("admm.l1l1"),
           "cheap iterations after one factorisation", SPLITTING, 500_000, gap_every=10),
    Solver("lp", "l1l1", _in("linear_programme"),
           "HiGHS: the exact reference, for small problems", ()),

    Solver("bcd", "glasso", _in("block_descent"),
           "the default: fastest, and safe when S is singular", WARM, 5000),
    Solver("ista", "glasso", _in("ista"),
           "well-conditioned problems and large λ", STEPPED, gap_every=5),
    Solver("fista", "glasso", _in("fista"),
           "ISTA with momentum; better at small λ", STEPPED, gap_every=5),
    Solver("admm", "glasso", _in("admm.glasso"),
           "dense answers; an eigendecomposition an iteration", SPLITTING, gap_every=5),
    Solver("subgradient", "glasso", _in("subgradient"), TEACHING, DIMINISHING, 5000, gap_every=20),

    Solver("direct", "fused", _in("chain"),
           "the default on a chain: exact, in linear time", ("chain",)),
    Solver("admm", "fused", _in("admm.fused"),
           "any D; the default on grids and graphs", (*SPLITTING, *LAYOUTS)),
    Solver("interior-point", "fused", _in("interior.fused"),
           "the default for trend filters and other operators", (*WARM, *LAYOUTS)),
)
# fmt: on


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
        needs[layout] = "a chain" if layout == "chain" else flag(layout)
    return needs


def default(options: Options, preferred: str | None = None) -> Solver:
    """The `preferred` solver if it honours the options, or else the first that suits the layout."""
    layouts = _needs(options).keys() & set(LAYOUTS)
    fitting = [solver for solver in built_in(options.problem) if layouts <= set(solver.accepts)]
    return next((solver for solver in suitable(options) if solver.name == preferred), fitting[0])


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
