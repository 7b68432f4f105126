"""The model that gradient searches see."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxres import auto, load_study
from jaxres import reservoir as water
from jaxres.reservoir import relaxation
from jaxres.runner import loop
from tests.reservoir.plain_model import random_system

DEZ = load_study("dez", periods=12).model


@jax.jit
def values_and_slopes(model, xs):
    def summed(xs):
        objectives, _, achieved = model.relaxed(xs)
        return objectives.sum(), (objectives, achieved)

    slopes, (objectives, achieved) = jax.grad(summed, has_aux=True)(xs)
    return objectives, achieved, slopes


@jax.jit
def exact(model, xs):
    return jax.vmap(model)(xs)[0]


def differences(model, x, step=1e-4):
    """Central differences of the sum of the objectives."""
    nudges = step * np.eye(len(x))
    return np.asarray(exact(model, x + nudges) - exact(model, x - nudges)).sum(axis=1) / (2 * step)


def dez_from(storage, inflow):
    lake = dataclasses.replace(DEZ.system.reservoirs[0], initial_storage=storage)
    return dataclasses.replace(DEZ, system=water.System([lake], DEZ.system.calendar), inflow=np.full(12, inflow))


@pytest.mark.parametrize(("storage", "inflow"), [(2000.0, 450.0), (3340.0, 1500.0)], ids=["midway", "spilling"])
def test_gradients_agree_with_finite_differences(storage, inflow, x64):
    model, x = dez_from(storage, inflow), np.random.default_rng(0).uniform(200, 600, 12)
    _, achieved, slopes = values_and_slopes(model, x[None])
    np.testing.assert_array_equal(achieved[0], x)
    np.testing.assert_allclose(slopes[0], differences(model, x), rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize(("storage", "inflow"), [(0.0, 0.0), (830.0, 0.0), (3340.0, 0.0), (3340.0, 5000.0)])
@pytest.mark.parametrize("asked", [0.0, 1000.0])
def test_values_are_exact_and_gradients_finite_when_empty_and_when_full(storage, inflow, asked, x64):
    model, xs = dez_from(storage, inflow), np.full((1, 12), asked)
    objectives, _, slopes = values_and_slopes(model, xs)
    np.testing.assert_allclose(objectives, exact(model, xs), rtol=1e-12)
    assert np.isfinite(slopes).all()


def test_a_request_beyond_the_water_gets_the_gradient_of_what_was_granted(x64):
    model, x = dez_from(1000.0, 300.0), np.array([1000.0] + [100.0] * 11)
    _, achieved, slopes = values_and_slopes(model, x[None])
    assert achieved[0, 0] == pytest.approx(1000 + 300 - 830 - 0.0823 * (11.291 + 15.7))
    assert differences(model, x)[0] == 0
    just_granted = np.asarray(achieved[0]) - 1e-3
    np.testing.assert_allclose(slopes[0], differences(model, just_granted), rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_asking_for_what_was_granted_changes_nothing_in_a_cascade(seed, x64):
    system, inflow = random_system(1, seed)
    goals = [water.Objective(name, water.total(name)) for name in ("storage", "release", "outflow")]
    model = water.Model(system, inflow, water.schedule(system), goals)
    xs = np.random.default_rng(seed).uniform(model.policy.lower, model.policy.upper, (4, model.policy.lower.size))
    objectives, _, achieved = jax.jit(water.Model.relaxed)(model, xs)
    assert (achieved != xs).any()
    np.testing.assert_allclose(objectives, exact(model, xs), rtol=1e-10)
    np.testing.assert_allclose(objectives, exact(model, achieved), rtol=1e-10)


def test_sequences_that_take_turns_give_the_true_gradient(monkeypatch, x64):
    monkeypatch.setattr(relaxation, "_STEPS_AT_ONCE", 24)
    rng = np.random.default_rng(1)
    model, x = dataclasses.replace(DEZ, inflow=rng.uniform(0, 700, (4, 12, 1))), rng.uniform(200, 900, 12)
    np.testing.assert_allclose(values_and_slopes(model, x[None])[2][0], differences(model, x), rtol=1e-6, atol=1e-10)


def test_a_search_over_40000_days_fits_in_2_gb(tmp_path):
    (tmp_path / "daily.toml").write_text(
        """
        format = 1
        time = { step = "day", start = 1900-01-01, periods = 40000 }
        policy = { kind = "schedule" }
        objective = [
            { name = "shortage", goal = "minimize", measure = "total", of = "shortage", exponent = 2 },
            { name = "energy", goal = "maximize", measure = "total", of = "energy" },
        ]
        [[reservoir]]
        name = "lake"
        capacity = "1000 hm3"
        inflow = "100 m3/s"
        level = { table = [[0, 100], [300, 140], [1000, 170]], units = ["hm3", "m"] }
        demand = [{ name = "town", amount = "90 m3/s" }]
        plant = [{ tailwater = "90 m", max_flow = "200 m3/s" }]
        """
    )
    problem = load_study(tmp_path / "daily.toml").problem
    optimizer = auto().fitted(problem)
    assert "gradient" in optimizer.note
    run = jax.eval_shape(lambda: loop.start(problem, optimizer, jax.random.key(0)))
    program = loop.advance.lower(problem, optimizer, run, 1, 1).compile({"xla_backend_optimization_level": 0})
    memory = program.memory_analysis()
    assert memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes < 2e9


def test_numpy_rows_in_float64_are_taken_outside_jit():
    xs = np.linspace(DEZ.policy.lower, DEZ.policy.upper, 3, dtype=np.float64)
    np.testing.assert_allclose(DEZ.relaxed(xs)[0], exact(DEZ, xs), rtol=1e-4)
