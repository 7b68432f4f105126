import jax
import numpy as np
import pytest

from jaxres import InputError, mpca_sa, optimize
from jaxres.operators import automata
from jaxres.optimizers import Clock
from jaxres.optimizers.mpca_sa import State, exchanged
from jaxres.pareto import Population
from jaxres.testing.tank import scores, tank


@pytest.mark.parametrize(("variant", "chance", "sources"), [(1, 0.1, {1}), (2, 0.15 * 0.25, {1}), (3, 0.1, {7, 8})])
def test_an_exchange_takes_the_other_automaton_or_a_member_of_the_archive(variant, chance, sources):
    archive = Population(np.array([[7.0], [8.0], [9.0]]), None, np.array([0, 0, np.inf]))
    state, clock = State(np.array([[0.0], [1.0]]), None, archive), Clock(np.int32(74), np.int32(100))

    def first_automaton(key):
        return exchanged(key, mpca_sa(variant=variant).settings, state, clock)[0, 0]

    taken = np.asarray(
        jax.jit(jax.vmap(first_automaton))(np.random.default_rng(0).integers(2**32, size=(20_000, 2), dtype="u4"))
    )
    assert set(taken) == {0, *sources}
    assert (taken > 0).mean() == pytest.approx(chance, rel=0.1)


def test_moves_keep_the_mass_balance_and_go_uphill_only_when_hot():
    problem, x = tank(inflow=(2.0, 9.0, 9.0, 0.0, 1.0, 0.0)), np.full((2, 6), 2.0, np.float32)

    @jax.jit
    def anneal(heat):
        return automata.annealed(jax.random.key(2), problem, automata.simulated(problem, x), heat, 200)

    cold, hot = (jax.tree.map(np.asarray, anneal(np.full(2, heat))) for heat in (0.0, 100.0))
    for path in (cold, hot):
        objectives, violation = scores(problem, path.action[..., 0])
        np.testing.assert_allclose(path.cost.sum(axis=1), np.abs(objectives.diagonal()), rtol=1e-3)
        np.testing.assert_allclose(path.violation.sum(axis=1), violation, atol=1e-3)
        np.testing.assert_allclose(path.start[:, 1:], path.end[:, :-1], atol=1e-3)
    assert (cold.cost.sum(axis=1) < 6).all()
    assert hot.cost.sum() > cold.cost.sum()


def test_a_full_reservoir_may_spill_instead_of_releasing():
    # The mass balance alone would ask for the largest release in every period.
    result = optimize(tank(inflow=(20.0, 20.0, 20.0)), mpca_sa(archive=10), generations=1000)
    np.testing.assert_allclose(result.front().x[[0, -1]], [[1] * 3, [3] * 3], atol=0.01)
    assert result.evaluations == 1000 * 2 * (2 * 10 + 2)


def test_an_unknown_variant_is_refused():
    with pytest.raises(InputError, match="from 1 to 3"):
        mpca_sa(variant=4)
