"""The two published studies, stated in study files, give the published objectives of the published policies."""

from pathlib import Path

import jax
import numpy as np
import pytest

import jaxres

STUDIES = Path(__file__).parents[2] / "experiments" / "studies"
MEDIAN_ERRORS = {"susquehanna": [0.1, 0.002, 0.002, 0.002, 0.002, 0.5], "nile": [0.2, 0.08, 0.025, 0.02, 0.01, 0.06]}


@pytest.mark.parametrize("basin", MEDIAN_ERRORS)
def test_published_policies_give_their_published_objectives(basin, data, tmp_path):
    text = (STUDIES / f"{basin}.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(text.replace("../../../shared/data", data.resolve().as_posix()), "utf-8")
    problem = jaxres.load_study(tmp_path / "study.toml").problem
    policies, published = (
        np.genfromtxt(data / basin / f"published_{name}.csv", delimiter=",", names=True)
        for name in ("policies", "objectives")
    )
    assert problem.labels.objectives == published.dtype.names
    x, expected = (np.array(table.tolist())[:256] for table in (policies, published))
    assert ((problem.lower <= x) & (x <= problem.upper)).all()
    found = problem.to_cost(jax.jit(jaxres.Problem.evaluate)(problem, x).cost)
    assert (np.median(np.abs(found - expected), axis=0) <= MEDIAN_ERRORS[basin]).all()
