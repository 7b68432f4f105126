import jax
import jax.numpy as jnp
import numpy as np

import jaxres
from jaxres.backend.pytree import record, static
from jaxres.pareto import Population
from jaxres.runner.result import Result


@record
class Pond:
    levels: object
    names: tuple = static(default=())
    depth: float = 2.0
    outlet: object = None


def test_a_record_shows_shapes_and_leaves_out_what_was_not_given():
    assert repr(Pond(np.zeros((3, 400)))) == "Pond(levels=float64[3,400])"
    nested = Pond(Pond(jnp.zeros(2)), tuple("abcdefg"), 1 / 3, abs)
    assert repr(nested) == (
        "Pond(levels=Pond(levels=float32[2]), names=('a', 'b', ... 7 in all), depth=0.333333, outlet=abs)"
    )


def test_a_record_may_have_a_repr_of_its_own():
    @record
    class Named:
        def __repr__(self):
            return "mine"

    assert repr(Pond(Named())) == "Pond(levels=mine)"


def test_large_objects_take_a_few_lines_whatever_their_leaves_are():
    problem = jaxres.load_study("dez-cascade").problem
    best = Population(np.zeros((2, problem.n_variables)), np.array([[1.0, 2.0], [2.0, 1.0]]), np.zeros(2))
    labels = problem.labels._replace(objectives=("a", "b"), objective_units=("hm3", ""), maximize=(False, True))
    result = Result(best, np.int32(5), np.int32(0), np.zeros((20, 2, 2)), np.zeros(20), labels, "nsga2", "", 2)
    assert repr(result) == "Result(nsga2, 5 generations, 10 evaluations, objectives=('a', 'b'))"
    assert repr(result.front()).endswith("; a 1 to 2 hm3; b -2 to -1)")
    for value in (problem, problem.fn, problem.fn.system, problem.fn.policy, jaxres.auto(), best, result):
        assert len(repr(value)) <= 500
        assert len(repr(jax.tree.map(lambda _: None, value))) <= 500
        jax.eval_shape(lambda traced: len(repr(traced)), value)
    assert len(repr(problem.labels)) < 300
