import ast
import subprocess
import sys
from pathlib import Path

import pytest

import jaxres

PACKAGE = Path(jaxres.__file__).parent
BASICS = {"errors", "exports", "files", "limits", "backend", "__version__"}
SEARCH = {"problem", "pareto"}
METHODS = SEARCH | {"operators", "optimizer", "optimizers"}
WATER = {"reservoir", "hydrology"}
MAY_IMPORT = {
    **{name: set() for name in sorted(BASICS - {"__version__"})},
    "pareto": set(),
    "problem": {"pareto"},
    "optimizer": SEARCH,
    "operators": SEARCH | {"optimizer"},
    "optimizers": METHODS,
    "runner": METHODS,
    "testing": METHODS | {"runner"},
    "hydrology": set(),
    "reservoir": SEARCH | {"hydrology"},
    "exact": METHODS | WATER | {"runner"},
    "cases": SEARCH,
    "readers": {"hydrology"},
    "study": SEARCH | WATER | {"cases", "readers"},
    "report": SEARCH | WATER | {"exact", "readers", "runner", "study"},
    "workflow": METHODS | WATER | {"cases", "exact", "readers", "report", "runner", "study"},
}
NUMERICAL = ("pareto", "problem", "optimizer", "operators", "optimizers", "runner", "hydrology", "reservoir", "exact")


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def sources(part):
    paths = [PACKAGE / f"{part}.py"] if (PACKAGE / f"{part}.py").exists() else sorted((PACKAGE / part).rglob("*.py"))
    assert paths
    return [(path.relative_to(PACKAGE), ast.parse(path.read_text(encoding="utf-8"))) for path in paths]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    allowed = MAY_IMPORT[part] | BASICS | {part}
    wrong = [
        f"{path} imports {name}"
        for path, tree in sources(part)
        for name in imported(ast.walk(tree))
        if name.split(".")[0] == "jaxres" and f"{name}.".split(".")[1] not in allowed
    ]
    assert not wrong


@pytest.mark.parametrize("part", NUMERICAL)
def test_numerical_packages_load_only_jax_numpy_and_optax(part):
    allowed = {"jaxres", "jax", "numpy", "optax", *sys.stdlib_module_names}
    wrong = [
        (path, name)
        for path, tree in sources(part)
        for name in imported(tree.body)
        if name.split(".")[0] not in allowed
    ]
    assert not wrong


def test_importing_loads_no_tables_or_plots_and_changes_no_jax_setting():
    code = """
import os, sys, jaxres
assert "jax" not in sys.modules
import jaxres.cli
assert "jax" not in sys.modules and "numpy" not in sys.modules
import jax
before = dict(jax.config.values), dict(os.environ)
for name in dir(jaxres):
    getattr(jaxres, name)
assert {name: jax.config.values[name] for name in before[0]} == before[0] and dict(os.environ) == before[1]
assert not {"pandas", "matplotlib"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
