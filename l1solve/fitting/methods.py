"""The solver of a fit, with its settings and its fallbacks."""

from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.interfaces import Problem
from l1solve.options import Options, Settings, Stopping
from l1solve.problems import registry
from l1solve.solvers.declaration import Solver


def _fallbacks(problem: Problem, first: Solver) -> tuple[Solver, ...]:
    names = [name for name in problem.fallback_solvers if name != first.name]
    return tuple(registry.find(problem.kind, name) for name in names)


def default_method(options: Options, problem: Problem, tol: float) -> Method:
    """For the fits that only serve the one that was asked for."""
    solver = registry.default(options, problem.preferred_solver)
    return Method(solver, Settings(), Stopping(tol=tol), fallbacks=_fallbacks(problem, solver))


def chosen_method(options: Options, problem: Problem, truth: Array | None) -> Method:
    """A user who names a solver or its settings gets that solver and no other."""
    solver = registry.resolve(options, problem.preferred_solver)
    fallbacks = _fallbacks(problem, solver) if options.settings == Settings() else ()
    return Method(solver, options.settings, options.stopping, truth, fallbacks)
