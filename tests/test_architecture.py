import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import jaxres

PACKAGE = Path(jaxres.__file__).parent
BASICS = {"errors", "exports", "files", "limits", "backend", "version"}
SEARCH = {"evaluation", "problem", "pareto"}
METHODS = SEARCH | {"operators", "optimizer", "optimizers"}
WATER = {"reservoir", "hydrology"}
MAY_IMPORT = {
    **{name: set() for name in sorted(BASICS)},
    "pareto": set(),
    "views": set(),
    "evaluation": {"pareto", "views"},
    "problem": {"evaluation", "pareto", "views"},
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
NUMERICAL = sorted(METHODS | WATER | {"runner", "exact"})

# Beyond workflow and the basics, the command may import only these: types that its flags make or that it shows, and
# helpers that put values into words or rows.
CLI_MAY_USE = {
    "jaxres.__version__",
    "jaxres.problem.Labels",
    "jaxres.readers.ReadOptions",
    "jaxres.readers.steps.following",
    "jaxres.readers.table.counted",
    *(f"jaxres.report.comparison.{name}" for name in ("Comparison", "LEGEND")),
    "jaxres.report.saved_run.SavedRun",
    "jaxres.report.validation.validation_of",
    *(f"jaxres.report.tables.{name}" for name in ("frame_table", "write_rows")),
    *(f"jaxres.report.yield_curves.{name}" for name in ("YieldCurves", "percent", "STORAGE", "WATER")),
}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape these checks"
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


def test_every_part_has_its_place():
    parts = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert parts == {*MAY_IMPORT, "cli", "__init__"}


def import_circle(texts):
    """Modules that import each other, if any do. Imports inside functions and under TYPE_CHECKING count."""

    def module_of(name):
        return name if name in texts or not name else module_of(name.rpartition(".")[0])

    graph = {name: set(map(module_of, imported(ast.walk(ast.parse(text))))) for name, text in texts.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    texts = {name.removesuffix(".__init__"): path.read_text(encoding="utf-8") for name, path in paths.items()}
    assert import_circle(texts) is None


@pytest.mark.parametrize("back", ["def f():\n import p.a", "if TYPE_CHECKING:\n from p.a import A", "from p import A"])
def test_a_hidden_circle_is_found(back):
    assert {"p.a", "p.b"} <= set(import_circle({"p": "from p.a import A", "p.a": "from p import b", "p.b": back}))


def test_the_command_holds_only_flags_and_display():
    def allowed(name):
        package, part = f"{name}.".split(".")[:2]
        if package == "jaxres":
            return part in {"cli", "workflow", *BASICS} or name in CLI_MAY_USE
        return package in {"typer", "rich", "numpy", *sys.stdlib_module_names}

    names = [(path, name) for path, tree in sources("cli") for name in imported(ast.walk(tree))]
    assert [f"{path} imports {name}" for path, name in names if not allowed(name)] == []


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
