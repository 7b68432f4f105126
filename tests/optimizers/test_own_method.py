"""A user's method: its settings, sweeps and checkpoints, and what `check_optimizer` says of its faults."""

import dataclasses
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jaxres import InputError, nsga2, optimize, optimize_seeds
from jaxres.optimizers import Optimizer
from jaxres.pareto import Population, update_archive
from jaxres.runner.ensembles.checkpoint import CheckpointWarning
from jaxres.testing import check_optimizer
from jaxres.testing.tank import tank
from tests.optimizers.own_method import Settings, State, init, random_walk, tell


def changed(**fields):
    return dataclasses.replace(random_walk(), **fields)


def after(change):
    """The method, with `change` made to each new state."""
    return changed(tell=lambda *arguments: change(tell(*arguments)))


def interrupted(optimizer, folder):
    """Leave seed 0 finished and seed 1 half way."""

    def stop(done):
        if done >= 0.75:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize_seeds(tank(), optimizer, 2, 8, threads=1, checkpoint=folder, checkpoint_every=0, progress=stop)


def test_it_passes_every_check():
    assert len(check_optimizer(random_walk)) == 12


def miscounting(settings, key, state, problem, clock):
    return tell(settings, key, state, problem.evaluate(state.x), problem, clock), jnp.int32(1)


@pytest.mark.parametrize(
    ("method", "check", "words"),
    [
        (after(lambda state: state._replace(x=state.x[:8])), "state", r"`state.x` is float32\[16,3\] after `init`"),
        (changed(evaluations=100), "state", "`evaluations` is 100, but must be 16"),
        (after(lambda state: state._replace(x=state.x - 0.5)), "bounds", "outside the bounds"),
        (after(lambda state: state._replace(best=state.best._replace(x=state.x))), "front", "not those of its `x`"),
        (changed(tell=None, step=miscounting), "all NaN", "counted 40 of 640"),
        (lambda: after(lambda state: state), "compiles once", "outside the factory"),
    ],
)
def test_a_fault_is_found_and_named(method, check, words):
    with pytest.raises(AssertionError, match=f"'random-walk' fails the check '{check}': .*{words}"):
        check_optimizer(method, checks=[check])


def test_a_sweep_of_whole_and_other_numbers_gives_each_ones_own_result():
    swept = optimize_seeds(tank(), [random_walk(step_size=size) for size in (1, 0.05)], [4], 8)
    for k, size in enumerate((1.0, 0.05)):
        alone = optimize(tank(), random_walk(step_size=size), jax.random.key(4), 8)
        np.testing.assert_array_equal(swept.best.x[k, 0], alone.best.x)
    with pytest.raises(InputError, match="outside the factory"):
        optimize_seeds(tank(), [after(lambda state: state) for _ in range(2)], 1, 8)


class Keyed(NamedTuple):
    x: jax.Array
    best: Population
    key: jax.Array


def keyed_init(settings, key, problem):
    return Keyed(*init(settings, key, problem), key)


def keyed_tell(settings, key, state, *rest):
    own, next_key = jax.random.split(state.key)
    return Keyed(*tell(settings, own, state, *rest), next_key)


def test_a_checkpoint_resumes_to_the_same_bytes_with_a_key_in_the_state(tmp_path):
    optimizer = changed(init=keyed_init, tell=keyed_tell)
    interrupted(optimizer, tmp_path)
    resumed = optimize_seeds(tank(), optimizer, 2, 8, checkpoint=tmp_path)
    chex.assert_trees_all_equal(resumed, optimize_seeds(tank(), optimizer, 2, 8))


class Nested(NamedTuple):
    inner: State
    x = property(lambda self: self.inner.x)
    best = property(lambda self: self.inner.best)


def nested_init(settings, key, problem):
    """A later version of the method, with another layout and a larger archive."""
    x, best = init(settings, key, problem)
    return Nested(State(x, best.join(best)))


def idle_tell(settings, key, state, scored, problem, clock):
    return Nested(State(state.x, update_archive(state.best, scored.only(scored.violation < 0))))


def test_a_changed_state_restarts_from_its_best_and_generation_and_keeps_finished_seeds(tmp_path):
    interrupted(random_walk(), tmp_path)
    with np.load(tmp_path / "running-0.npz") as stored:
        saved = stored["run.state.best.x"][0][np.isfinite(stored["run.state.best.violation"][0])]
    with pytest.warns(CheckpointWarning, match="restarts from its best.*Finished seeds kept: 1"):
        resumed = optimize_seeds(tank(), changed(init=nested_init, tell=idle_tell), 2, 8, checkpoint=tmp_path)
    unbroken = optimize_seeds(tank(), random_walk(), 2, 8)
    np.testing.assert_array_equal(resumed[0].front().x, unbroken[0].front().x)
    # The later version finds nothing itself, so its front is the stored one.
    assert sorted(resumed[1].front().x.tolist()) == sorted(saved.tolist())
    assert resumed.generations.tolist() == [8, 8]
    np.testing.assert_array_equal(resumed[1].history()[2].objectives, unbroken[1].history()[2].objectives)


class Plain(NamedTuple):
    population: int
    step_size: float


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: changed(settings={"kind": "wide"}), r"`settings\['kind'\]`.* is 'wide'.*static\(\)"),
        (lambda: changed(settings=dataclasses.make_dataclass("Own", ["a"])(1)), "plain dataclass.*settings_class"),
        (lambda: changed(settings=Plain(16, 0.1)), r"probably `settings.population`.*static\(\)"),
        (
            lambda: Optimizer(
                "switched",
                {"on": True},
                lambda _, *rest: init(Settings(4), *rest),
                tell=lambda settings, key, state, *rest: state if settings["on"] else None,
                evaluations=4,
            ),
            r"probably `settings\['on'\]`",
        ),
        (lambda: changed(init=lambda *rest: init(*rest)._asdict()), "NamedTuple with a field `best`"),
    ],
)
def test_settings_and_states_that_jax_cannot_take_are_explained(make, words):
    with pytest.raises(InputError, match=words):
        jax.eval_shape(lambda: optimize(tank(), make(), generations=2))


def test_a_schedule_may_be_a_setting():
    optimizer = random_walk(step_size=optax.constant_schedule(0.1))
    assert jax.eval_shape(lambda: optimize(tank(), optimizer, generations=2)).best.x.shape == (16, 3)


def test_an_optimizers_repr_is_short():
    assert repr(random_walk()) == "Optimizer('random-walk', Settings(population=16), tell=..., evaluations=16)"
    assert len(repr(nsga2())) < 300
