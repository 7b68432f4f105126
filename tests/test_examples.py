"""The worked examples are short, use only public names, and do what their pages say."""

import ast
import runpy
from pathlib import Path

import numpy as np
import pytest

import jaxres
from tests.public_api import MODULES, public_objects

FOLDER = Path(__file__).parents[1] / "docs" / "examples"


def internal_names(code):
    """What a script takes from jaxres that is not public, and any attribute that starts with an underscore."""
    public, nodes, paths = {*MODULES, *public_objects()}, list(ast.walk(ast.parse(code))), {}
    used = set()
    for node in nodes:
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            used.add(path := f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name)
            paths[alias.asname or alias.name] = path
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        first, *rest = ast.unparse(node.value).split(".")
        owner = ".".join([paths.get(first, first), *rest])
        if owner in MODULES:
            used.add(f"{owner}.{node.attr}")
        elif node.attr.startswith("_"):
            yield node.attr
    yield from sorted(path for path in used - public if path.split(".")[0] == "jaxres")


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        namespace = runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        assert Path(f"{name.replace('_', '-')}.png").stat().st_size
        return namespace

    return run


@pytest.mark.parametrize("name", ["cascade", "new_optimizer", "neural_policy"])
def test_an_example_is_short_and_uses_only_public_names(name):
    code = (FOLDER / f"{name}.py").read_text(encoding="utf-8")
    assert len(code.splitlines()) < 40
    assert list(internal_names(code)) == []


def test_internal_names_are_noticed():
    code = "import jaxres\nfrom jaxres import reservoir as water, files\nwater.scan.run\njaxres.Model.problem._cache"
    assert list(internal_names(code)) == ["_cache", "jaxres.files", "jaxres.reservoir.scan"]


def test_a_cascade_goes_from_arrays_to_the_explorer(run_example):
    example = run_example("cascade")
    front = jaxres.read_run("cascade-run").front()
    assert len(front) > 10 and "upper" in Path("cascade-run/report.html").read_text(encoding="utf-8")
    flows = example["model"].simulate(front.x[0])
    np.testing.assert_allclose(flows["lower"].inflow, flows["upper"].outflow + example["inflow"][:, 1], rtol=1e-5)
    assert front.objectives[0, 1] == pytest.approx(float(flows["upper"].energy.sum()) / 10, rel=1e-4)


def test_a_new_optimizer_is_compared_with_nsga2(run_example):
    hypervolume = run_example("new_optimizer")["comparison"].indicator_frame()["hypervolume"].unstack("method")
    assert hypervolume.shape == (16, 2)
    assert hypervolume["nsga2"].median() > hypervolume["differential"].median() > 0.4


def test_a_neural_policy_learns_to_ration(run_example):
    example = run_example("neural_policy")
    assert example["model"](example["network"])[0][0] < 0.5 * example["standard"](())[0][0]
