"""The imports go one way, between the layers and inside each of them."""

import ast

from .conftest import ROOT

LAYERS = """
    __main__ cli sklearn api comparison synthetic fitting selection result report io answer
    problems driver solvers scores tables losses penalties interfaces design storage linalg
    validation kernels arrays options runtime errors
""".split()  # noqa: SIM905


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
