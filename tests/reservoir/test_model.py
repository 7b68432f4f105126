import dataclasses
import importlib.util

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.reservoir.batches import all_at_once, measure_batch
from jaxres.study import ReadOptions
from tests.reservoir.plain_model import PERIODS, random_system


def small_model(periods=24, sequences=1, seed=0, policy=None):
    lake = water.Reservoir("lake", 100, demands=[water.Demand("town", 10)], level=water.Table([0, 100], [0, 9]))
    system = water.System([lake], make_calendar("month", "2001-01-01", periods))
    inflow = np.random.default_rng(seed).uniform(0, 18, (sequences, periods, 1))
    objectives = [water.Objective("short", water.total("shortage")), water.Objective("low", water.mean("level"))]
    return water.Model(system, inflow, policy or water.seasonal(system, water.hedging(points=2)), objectives)


def test_dez_equals_the_independent_reference_model(data, x64):
    spec = importlib.util.spec_from_file_location("dez", data.parent / "reference" / "dez.py")
    reference = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(reference)
    record = data / "dez" / "dez_monthly.csv"
    study = jaxres.load_study("dez", inflow=record, read=ReadOptions(column="inflow_mcm", unit="hm3"))
    xs = np.random.default_rng(0).uniform(0, 1000, (20, 480))
    expected = reference.simulate(xs, reference.read_columns(record, ["inflow_mcm"])[:, 0])
    np.testing.assert_allclose(study.problem.evaluate(xs).cost, expected, rtol=1e-10)


def test_tiles_equal_one_scan_for_all():
    model = small_model(periods=600, sequences=3)
    xs = np.random.default_rng(0).uniform(model.policy.lower, model.policy.upper, (301, 4))
    arguments = (model.system, model.policy, model.metrics, model.inflow, xs)
    np.testing.assert_allclose(jax.jit(measure_batch)(*arguments), jax.jit(all_at_once)(*arguments), rtol=1e-5)


def test_a_batch_shared_among_cores_equals_the_same_batch_on_one(monkeypatch, x64):
    monkeypatch.setattr("jaxres.backend.cores.cpu_cores", lambda: 3)
    problem = small_model().problem
    xs = np.random.default_rng(0).uniform(problem.lower, problem.upper, (1000, 4))
    shared, alone = problem.evaluate(xs), jax.jit(problem.evaluate)(xs)
    for found, expected in zip(shared, alone, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_a_new_seed_or_new_inflows_cause_no_second_trace():
    traces = []

    def rule(x, seen):
        traces.append(None)
        return x[0] * seen.storage

    def run(seed, generations):
        model = small_model(seed=seed, policy=water.Policy(rule, [0], [1]))
        return jaxres.optimize(model.problem, jaxres.nsga2(8), jax.random.key(seed), generations).front()

    first, traced = run(0, 3), len(traces)
    assert not np.array_equal(run(1, 5).objectives[0], first.objectives[0])
    assert len(traces) == traced > 0


def test_a_policy_that_cannot_be_fused_still_runs():
    policy = water.Policy(lambda x, seen: jnp.sort(x * seen.storage)[0], [0, 0], [1, 1])
    model = small_model(policy=policy)
    np.testing.assert_allclose(model.problem.evaluate([[0.3, 0.1]]).cost[0], model(jnp.array([0.1, 0.3]))[0], rtol=1e-6)


def test_memory_does_not_grow_with_periods_times_candidates():
    def scratch_bytes(periods):
        evaluate = jax.jit(jaxres.Problem.evaluate).lower(small_model(periods).problem, np.zeros((1024, 4)))
        return evaluate.compile().memory_analysis().temp_size_in_bytes

    assert scratch_bytes(12_000) - scratch_bytes(1_200) < 10_800 * 1024 * 4 / 20


def test_stages_add_up_to_the_simulation_and_can_be_steered(x64):
    system, inflow = random_system(5, 0)
    objectives = [water.Objective("a", water.annual("outflow")), water.Objective("b", water.final("storage"))]
    limit = water.Constraint(water.final("storage"), at_least=1e4)
    model = water.Model(system, inflow, water.schedule(system), objectives, [limit])
    stages, x = model.stages(), np.random.default_rng(0).uniform(model.policy.lower, model.policy.upper)

    def step(state, now):
        period, action = now
        end, values, violation = stages.step(period, state, action)
        return end, (values, violation)

    _, (values, violation) = jax.lax.scan(step, stages.initial_state(), (np.arange(PERIODS), x.reshape(PERIODS, -1)))
    expected, constraints = model(x)
    np.testing.assert_allclose(values.sum(axis=0), expected, rtol=1e-10)
    assert violation.sum() == pytest.approx(constraints[0])

    simple = small_model()
    stages = dataclasses.replace(simple, policy=water.schedule(simple.system)).stages()
    target = 50 + simple.inflow[0, 3] - 4
    assert stages.action_towards(3, jnp.array([50.0]), target) == pytest.approx(4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: small_model().stages(), "needs a release schedule"),
        (lambda: dataclasses.replace(small_model(), inflow=np.ones(5)), r"shape is \(5,\)"),
        (lambda: dataclasses.replace(small_model(), inflow=np.r_[np.ones(23), np.nan]), "period 24 is missing"),
        (lambda: water.Reservoir("a", 10, dead_storage=20), "above the capacity"),
        (lambda: water.Reservoir("a", 10, min_flow=-1), "cannot be negative"),
        (lambda: small_model().simulate([1.0]), "has 4 variables"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(jaxres.InputError, match=message):
        build()
