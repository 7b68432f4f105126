import ast
import importlib
import re

import numpy as np
import pytest

import jaxres
from experiments.common import ROOT
from experiments.papers.variants import by_density, tv_mopso_variant, with_archive

SCRIPTS = [
    *sorted((ROOT / "experiments" / "papers").glob("*.py")),
    *(ROOT / "experiments" / f"{name}.py" for name in ("auto_against_papers", "common", "true_front")),
]


def is_public(path):
    """Whether a dotted name is a package of jaxres, or in the `__all__` of jaxres or of one of its packages."""
    if path == "jaxres.cases.functions.FUNCTIONS":  # the one module inside a package that is itself public
        return True
    first, *rest = path.split(".")[1:]
    if first in jaxres.__all__:
        return True
    return first in dir(jaxres) and (not rest or rest[0] in getattr(jaxres, first).__all__)


def private_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    inner = {node.value for node in nodes if isinstance(node, ast.Attribute)}
    imported = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    used = {name for name in imported.values() if name.startswith("jaxres.")}
    for node in nodes:
        if isinstance(node, ast.Attribute) and node not in inner:
            first, _, rest = re.match(r"[\w.]*", ast.unparse(node))[0].partition(".")
            if imported.get(first, "").partition(".")[0] == "jaxres":
                used.add(f"{imported[first]}.{rest}".rstrip("."))
    hidden = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and re.match(r"_(?!_|replace$)", node.attr)
        if ast.unparse(node.value) != "self"
    }
    return {name for name in used if not is_public(name)} | hidden


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_uses_only_public_names(script):
    assert not private_names(script.read_text(encoding="utf-8"))
    importlib.import_module(".".join(script.relative_to(ROOT).with_suffix("").parts))


@pytest.mark.parametrize(
    "source",
    [
        "from jaxres.pareto.filtering import best_rows",
        "from jaxres.pareto.indicators import hypervolume",
        "import jaxres.backend.pytree",
        "import jaxres; jaxres.operators.swarm.Coefficients",
        "from jaxres import operators as parts; parts.automata.annealed",
        "import jaxres; jaxres.nsga2()._traceable",
    ],
)
def test_a_private_name_is_found(source):
    assert private_names(source)


def test_a_variant_differs_from_its_method_only_in_the_choice_that_it_changes():
    problem = jaxres.load_study("kita").problem

    def found(method):
        return jaxres.optimize(problem, method, generations=8).front().x

    built_in = found(jaxres.tv_mopso())
    np.testing.assert_allclose(found(tv_mopso_variant(fly_back=True)), built_in, atol=1e-4)
    np.testing.assert_allclose(found(with_archive(jaxres.tv_mopso(), by_density)), built_in, atol=1e-4)
    assert not np.array_equal(found(tv_mopso_variant(fly_back=False)), built_in)
