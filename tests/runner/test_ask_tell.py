import jax
import numpy as np
import pytest

from jaxres import AskTell, InputError, mpca_sa, optimize, tv_mopso
from jaxres.testing.tank import tank

OPTIMIZER = tv_mopso(15, archive=10)


def search(**options):
    settings = {"objectives": 2, "maximize": [False, True], "key": jax.random.key(4), "generations": 8}
    return AskTell(OPTIMIZER, np.zeros(3), 4, **settings | options)


def test_it_finds_what_optimize_finds():
    problem, outside = tank(), search()
    while not outside.done:
        _, cost, violation = map(np.asarray, problem.evaluate(outside.ask()))
        outside.tell(cost * [1, -1], violation)
    inside, result = optimize(problem, OPTIMIZER, jax.random.key(4), 8), outside.result()
    np.testing.assert_allclose(result.front().x, inside.front().x, atol=1e-4)
    np.testing.assert_allclose(result.front().objectives, inside.front().objectives, atol=1e-3)
    assert (result.evaluations, len(result.history())) == (120, 8)
    with pytest.raises(InputError, match="8 generations are done"):
        outside.ask()


def test_failures_are_counted_constraints_are_summed_and_integers_are_whole():
    outside = search(objectives=["cost", "gain"], integer=[True, False, False])
    x = outside.ask()
    assert (x[:, 0] == x[:, 0].round()).all()
    outside.tell([[None, 1]] * 2 + x[2:, :2].tolist(), np.tile([1.0, -7.0, 2.0], (15, 1)))
    result = outside.result()
    assert result.non_finite == 2
    assert set(result.front().violation) == {3}
    assert result.front().labels.objectives == ("cost", "gain")


@pytest.mark.parametrize(
    ("objectives", "words"), [(np.zeros((14, 2)), "15 candidates"), (np.zeros(15), "1 columns"), ("ab", "numbers")]
)
def test_bad_scores_are_refused_and_nothing_is_lost(objectives, words):
    outside = search()
    x = outside.ask()
    with pytest.raises(InputError, match=words):
        outside.tell(objectives)
    np.testing.assert_array_equal(outside.ask(), x)


def test_a_method_that_needs_the_model_is_refused():
    with pytest.raises(InputError, match="population method"):
        AskTell(mpca_sa(), [0], [1], objectives=2, key=jax.random.key(0))
