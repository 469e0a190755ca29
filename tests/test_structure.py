"""The imports go one way, between the layers and inside each of them."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

from l1solve.problems.catalogue import SPECS

from .conftest import ROOT

LAYERS = """
    __main__ cli sklearn api comparison synthetic fitting selection result report io answer
    problems stretch driver solvers scores tables losses penalties interfaces design storage linalg
    validation kernels arrays options runtime errors
""".split()  # noqa: SIM905


CORE = LAYERS.index("problems")


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): path for path in (ROOT / "l1solve").rglob("*.py")}


def imports_of(path):
    """Those under TYPE_CHECKING and inside functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            above = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            home = ".".join([*above, *filter(None, [node.module])])
            for alias in node.names:
                yield f"{home}.{alias.name}" if f"{home}.{alias.name}" in SOURCES else home


# The package's own __init__ names the public interface, and loads it only on first use.
GRAPH = {
    name: {found for found in imports_of(path) if found.startswith("l1solve.")}
    for name, path in SOURCES.items()
    if name != "l1solve"
}


def depth(name):
    return LAYERS.index(name.split(".")[1])


def test_no_layer_imports_one_above_it():
    pairs = [(name, found) for name, imported in GRAPH.items() for found in imported]
    assert [(name, found) for name, found in pairs if depth(found) < depth(name)] == []


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(GRAPH).static_order())) >= len(GRAPH)


def test_no_problem_imports_another():
    def folder(name):
        parts = name.split(".")
        return parts[2] if parts[1] == "problems" and len(parts) > 3 else None

    pairs = [(name, found) for name, imported in GRAPH.items() for found in imported]
    assert [pair for pair in pairs if len({*map(folder, pair)} - {None}) > 1] == []


def decisions_on_names(path):
    """Comparisons with a problem's name, and tables that are keyed by one."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Compare | ast.MatchValue):
            parts = list(ast.walk(node))
        else:
            parts = node.keys if isinstance(node, ast.Dict) else []
        if any(isinstance(part, ast.Constant) and part.value in SPECS for part in parts):
            yield f"{path.name}:{node.lineno}"


def test_nothing_decides_by_a_problems_name():
    assert [found for path in SOURCES.values() for found in decisions_on_names(path)] == []


def test_commands_and_reports_do_not_guess_a_problem_from_the_rank_of_its_answer():
    shared = [path for name, path in SOURCES.items() if name.count(".") and depth(name) < CORE]
    assert [path.name for path in shared if re.search(r"coef\.ndim", path.read_text())] == []


def test_the_specs_load_no_numerical_library():
    code = "import sys, l1solve.problems.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_plain_fit_loads_no_other_models():
    code = """import sys, l1solve
l1solve.lasso([[1.0, 0], [0, 1]], [1.0, 2], lam=0.1)
others = ("l1solve.losses", "l1solve.penalties.groups", "l1solve.penalties.fusion", "scipy")
print(*[name for name in sys.modules if name.startswith(others)])"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == []
