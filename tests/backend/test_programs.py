"""Programs that are kept between commands, and those that are compiled ahead."""

import dataclasses
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import reservoir as water
from jaxres.backend import environment, program_cache
from jaxres.backend.ahead import compiling_ahead
from jaxres.backend.kernels import branch
from jaxres.backend.programs import SOON, Flattened, Program
from jaxres.cases.functions import FUNCTIONS
from jaxres.evaluation import score

KITA, XS = FUNCTIONS["kita"].problem(), np.array([[1.0, 2.0], [3.0, 0.5]], np.float32)


@pytest.fixture
def new_command(tmp_path, monkeypatch):
    """Makes this process forget its programs, as if it were the next command."""
    before = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    monkeypatch.setattr(environment, "is_prepared", lambda: True)
    monkeypatch.setattr(program_cache, "_loaded", {})
    yield program_cache._loaded.clear
    jax.config.update("jax_compilation_cache_dir", before)


def name(*args):
    return program_cache.name_of(score.function, SOON, args)


def test_a_kept_program_is_not_traced_again_and_a_damaged_one_is_replaced(new_command, tmp_path, monkeypatch):
    expected, traces, traced = score.nested(Flattened.of(KITA), XS)[0], [], score.traced
    monkeypatch.setattr(score, "traced", lambda *args: traces.append(1) or traced(*args))

    def traces_of_a_command():
        new_command()
        traces.clear()
        np.testing.assert_array_equal(KITA.evaluate(XS).cost, expected)
        return len(traces)

    assert [traces_of_a_command(), traces_of_a_command()] == [1, 0]
    (path,) = tmp_path.glob("*-program")
    path.write_bytes(path.read_bytes()[:-9] + b"123456789")
    # JAX's own cache has the program by now. One that came from there could not be stored again.
    assert [traces_of_a_command(), traces_of_a_command()] == [1, 0]


def test_a_users_function_is_never_kept(new_command, tmp_path):
    factor = [2.0]
    problem = jaxres.Problem(lambda x: factor[0] * x, [0, 0], [9, 9])
    np.testing.assert_array_equal(problem.evaluate(XS).cost, 2 * XS)
    assert not list(tmp_path.glob("*-program"))


def test_whatever_changes_a_program_changes_its_name_and_numbers_do_not(monkeypatch):
    model = jaxres.load_study("demo", periods=24).model

    def with_goal(metric, **options):
        return dataclasses.replace(model, objectives=[water.Objective("a", metric, **options)])

    metrics = [water.total("spill"), water.peak("spill"), water.mean("spill"), water.total("shortage")]
    models = [*map(with_goal, metrics), with_goal(metrics[0], maximize=True)]
    names = [*(name(each, XS) for each in models), name(models[0], XS[:1]), name(models[0], XS.astype(np.int32))]
    for context in (jax.enable_x64(), branch("other")):
        with context:
            names.append(name(models[0], XS))
    assert name(dataclasses.replace(models[0], inflow=model.inflow * 2), XS + 1) == names[0]
    monkeypatch.setenv("JAXRES_FUSE", "0")
    names.append(name(models[0], XS))
    monkeypatch.setattr(program_cache, "_software", lambda: "another release")
    names.append(name(models[0], XS))
    assert len(set(names)) == len(names)


def test_a_program_is_compiled_ahead_without_being_run():
    traced, ran, done = [], [], threading.Event()
    later = Program(lambda x: traced.append(threading.get_ident()) or x + 1, SOON)
    with compiling_ahead([lambda: ran.append(later(XS)), done.set]):
        assert not traced
        Program(jnp.negative, SOON).compiled(XS)
        assert done.wait(20)
    np.testing.assert_array_equal(later(XS), XS + 1)
    assert not ran and len(traced) == 1 and traced != [threading.get_ident()]
