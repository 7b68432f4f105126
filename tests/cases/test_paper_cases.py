import functools
import itertools
import re
import tomllib

import jax
import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import jaxres
from jaxres.cases import case_path
from jaxres.optimizers import METHODS
from tests.cases import paper_models

OWN_METHODS = {
    "planning": "mopso",
    "hirakud": "em-mopso",
    "dez-cascade": "mpca-sa",
    "feitsui": "mmga",
    "doroodzan": "tv-mopso",
}
case = functools.cache(jaxres.load_study)


def document_of(name):
    return tomllib.loads(case_path(name).read_text(encoding="utf-8"))


def suggested_constraints(name):
    """The constraints that a case offers in its comments, as a user would paste them."""
    blocks = re.findall(r"^#   \[\[constraint]]\n(?:#   .*\n)+", case_path(name).read_text(encoding="utf-8"), re.M)
    return tomllib.loads("".join(blocks).replace("#   ", ""))["constraint"]


def loaded(document, folder):
    (folder / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return jaxres.load_study(folder / "study.toml")


def candidates(study, count):
    """Seeded decisions, from mostly low to mostly high, so that lakes both spill and run dry."""
    lower, upper = study.model.policy.lower, study.model.policy.upper
    shares = np.random.default_rng(0).random((count, len(lower))) ** np.geomspace(3, 0.1, count)[:, None]
    return lower + shares * (upper - lower)


def scored(study, xs):
    return map(np.asarray, jax.jit(type(study.model).batch)(study.model, xs))


def record(study):
    return study.model.inflow[0, :, 0]


def test_planning_follows_its_paper(x64):
    study = case("planning")
    windows = study.model.inflow[:, :, 0]
    assert windows.shape == (30, 60)
    assert_allclose(windows[1:, :48], windows[:-1, 12:])
    xs = candidates(study, 40)
    expected = np.array([paper_models.planning(x, windows) for x in xs])
    objectives, constraints = scored(study, xs)
    assert len(np.unique(expected[:, 3])) > 8
    assert_allclose(objectives, expected, atol=1e-9)
    assert_allclose(constraints[:, 0] <= 0, expected[:, 3] >= 0.5)


def test_the_violation_index_grades_the_failures_of_planning(x64, tmp_path):
    document = document_of("planning")
    document["ensemble"]["method"] = "driest-window"
    document["constraint"] = [suggested_constraints("planning")[-1], {"measure": "violation-index", "at_most": 0}]
    study = loaded(document, tmp_path)
    xs = candidates(study, 40)
    lacking = np.array([paper_models.planning_window(x, record(study)) for x in xs])
    objectives, constraints = scored(study, xs)
    assert (lacking > 0.01).any(axis=0).all() and 0 < objectives[:, 3].sum() < 40
    # Each of the three shares is forgiven up to 0.01%.
    assert_allclose(constraints, np.column_stack([lacking.sum(axis=1), lacking[:, :2].sum(axis=1)]), atol=3e-4)
    assert ((constraints[:, 0] == 0) == (objectives[:, 3] == 1)).all()


def test_hirakud_follows_its_paper(x64):
    study = case("hirakud")
    xs = np.vstack([candidates(study, 12), study.model.policy.lower])
    expected, gained = zip(*(paper_models.hirakud(x, record(study)) for x in xs), strict=True)
    objectives, constraints = scored(study, xs)
    assert xs.shape[1] == 72 and min(gained) < 0 < max(gained)
    assert_allclose(objectives, expected, rtol=1e-9)
    assert_allclose(constraints[:, 0] * -7189, gained, atol=1e-6)


def test_the_cascade_follows_its_paper(x64):
    study = case("dez-cascade")
    xs = candidates(study, 8)
    objectives, _ = scored(study, xs)
    assert_allclose(objectives, [paper_models.dez_cascade(x, record(study)) for x in xs], rtol=1e-9)


def test_feitsui_follows_its_paper_in_hours_and_in_energy(x64, tmp_path):
    document = document_of("feitsui")
    document["objective"].append(document["objective"][1] | {"name": "energy", "of": "energy"})
    study = loaded(document, tmp_path)
    table_1 = [
        [140, 117.5, 11, 16, 25, 34, 155, 141, 5, 12, 26, 33],
        [120.3, 110, 25, 28, 31, 34, 158, 141.5, 3, 9, 11, 16],
        [140, 137.9, 12, 13, 30, 31, 163.8, 158.6, 8, 11, 12, 18],
    ]
    assert study.baseline.x.tolist() == table_1[0] and len(record(study)) == 1476
    demands = study.model.system.reservoirs[0].demands[0].volume
    objectives, _ = scored(study, np.array(table_1))
    assert_allclose(objectives, [paper_models.feitsui(x, record(study), demands) for x in table_1], rtol=1e-9)


@pytest.mark.parametrize("months", [12, 60])
def test_doroodzan_follows_its_paper(x64, months):
    study = case("doroodzan", periods=months)
    assert record(study).sum() * 12 / months == pytest.approx(1192)
    xs = candidates(study, 12)
    expected, gained = map(np.array, zip(*(paper_models.doroodzan(x, record(study)) for x in xs), strict=True))
    objectives, constraints = scored(study, xs)
    assert xs.shape[1] == 2 * months
    assert_allclose(objectives, expected, rtol=1e-9)
    assert_allclose(constraints * 993, np.column_stack([-gained, gained - 10]), atol=1e-6)


def test_doroodzan_takes_minimum_releases(tmp_path):
    document = document_of("doroodzan")
    document["time"]["periods"], document["constraint"] = 12, suggested_constraints("doroodzan")
    study = loaded(document, tmp_path)
    shares = np.tile([0.81, 0.31], (3, 12))
    shares[1, [4, 6]], shares[2, 15] = 0.7, 0.05
    _, constraints = scored(study, shares * study.model.policy.upper)
    assert_allclose(constraints, [[0, 0], [0.2, 0], [0, 0.25]], atol=1e-6)


def test_planning_takes_any_subset_of_its_objectives(tmp_path):
    fixed = {"water": "500 hm3/year", "energy": "60 GWh/year", "active_storage": "800 hm3"}
    for kept in itertools.product([True, False], repeat=4):
        if not any(kept[:3]):
            continue
        document = document_of("planning")
        document["objective"] = list(itertools.compress(document["objective"], kept))
        document["policy"] |= {key: value for (key, value), keep in zip(fixed.items(), kept, strict=False) if not keep}
        problem = loaded(document, tmp_path).problem
        assert (problem.n_objectives, problem.n_variables) == (sum(kept), sum(kept[:3]))


def test_planning_with_reliability_alone_holds_a_decision_to_its_limit(tmp_path):
    document = document_of("planning")
    del document["objective"][:3]
    document["policy"] |= {"energy": "60 GWh/year", "active_storage": "800 hm3"}
    document["constraint"].append({"measure": "decision", "of": "firm_water", "at_least": "500 hm3/year"})
    study = loaded(document, tmp_path)
    objectives, constraints = scored(study, np.array([[499.0], [501.0]]))
    assert (constraints[:, 1] > 0).tolist() == [True, False]
    assert objectives[1, 0] == pytest.approx(paper_models.planning([501, 60, 800], study.model.inflow[:, :, 0])[3])


@pytest.mark.parametrize("name", OWN_METHODS)
def test_a_case_says_what_is_assumed_and_takes_a_record(name):
    notices = " ".join(case(name).notices)
    stand_in = f"The inflow of '{case(name).model.system.names[0]}' is a seeded"
    assert "assumed" in notices and stand_in in notices
    given = np.linspace(50, 150, 72)
    study = jaxres.load_study(name, inflow=given, read=jaxres.readers.ReadOptions(unit="hm3"))
    assert_allclose(record(study), given[: len(record(study))])
    assert stand_in not in " ".join(study.notices)


@pytest.mark.parametrize(("name", "method"), OWN_METHODS.items())
@pytest.mark.slow
def test_its_own_method_finds_a_feasible_spread_front(name, method):
    study = case(name)
    # MPCA-SA and MMGA get part of their usual run, to keep the test quick.
    generations = {"mpca-sa": 1000, "mmga": 150}.get(method, study.search.generations)
    front = jaxres.optimize(study.problem, METHODS[method](), generations=generations).front()
    span = np.ptp(front.objectives, axis=0)
    assert front.feasible and len(front) >= 15
    assert (span > 0.05 * np.abs(front.objectives).max(axis=0)).all()
    assert (np.diff(np.sort(front.objectives, axis=0), axis=0).max(axis=0) < 0.5 * span).all()
