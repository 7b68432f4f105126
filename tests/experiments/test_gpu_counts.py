"""The counting behind docs/gpu.md, on programs whose counts are known."""

import jax
import jax.numpy as jnp
import pytest

import jaxres
from experiments.gpu import estimate, launches
from experiments.gpu.cases import CASES, Case
from experiments.gpu.trips import trips_by_generation
from jaxres.backend.rounds import in_rounds
from jaxres.optimizers import METHODS
from jaxres.runner.ensembles.plan import checked_plan

KERNEL = "  %k = (f32[4]{0}, s32[]) fusion(%p), kind=kLoop, calls=%inside\n"
PROGRAM = f"""HloModule made_up

%inside (p: f32[4]) -> f32[4] {{
  ROOT %a = f32[4]{{0}} add(%p, %p)
}}
%one (p: f32[4]) -> f32[4] {{
  %p = f32[4]{{0}} parameter(0)
{KERNEL}  ROOT %b = f32[2,2]{{1,0}} bitcast(%k)
}}
%three (p: f32[4]) -> f32[4] {{
{KERNEL * 2}  %c = f32[4]{{0}} copy(%p)
}}
%twice (p: f32[4]) -> f32[4] {{
  %w = (f32[4]{{0}}) while(%p), condition=%one, body=%three, metadata={{op_name="jit(f)/vmap(ranking)/while"}}
}}
%generation (p: f32[4]) -> f32[4] {{
  %u = (f32[4]{{0}}) while(%p), condition=%one, body=%three, backend_config={{"known_trip_count":{{"n":"10"}}}}
  %v = (f32[4]{{0}}) while(%p), condition=%one, body=%twice, backend_config={{"known_trip_count":{{"n":"2"}}}}
  %i = f32[4]{{0}} conditional(%p, %p, %p), branch_computations={{%one, %three}}
}}
ENTRY %main (p: f32[4]) -> f32[4] {{
{KERNEL}  ROOT %g = (f32[4]{{0}}) while(%p), condition=%one, body=%generation
}}
"""


def test_launches_and_waits_are_those_counted_by_hand():
    counted = launches.of_a_generation(PROGRAM)
    assert counted == (10 * 3 + 3 + 1, (("ranking", 3, 1),) * 2, 1)
    assert counted.with_one_trip == 34 + 2 * 4
    # Two loops with five trips between them test their conditions seven times.
    assert (counted.with_trips({"ranking": 5}), counted.waits({"ranking": 5})) == (34 + 5 * 3 + 7, 7 + 1 + 1)


def test_every_method_has_a_budget():
    assert {case.method for case in CASES} == set(METHODS)


@pytest.mark.slow
def test_each_loop_takes_the_trips_of_its_slowest_seed():
    search, lengths = jaxres.pso(4), []

    def tell(settings, key, state, scored, problem, clock):
        def counting_down(left):
            return jnp.maximum(left - 1, 0)

        for length in jax.random.randint(key, (2,), 0, 30):
            jax.debug.callback(lambda length: lengths.append(int(length)), length, ordered=True)
            in_rounds(counting_down, lambda left: left > 0, length, 4)
        return state

    method = jaxres.Optimizer("counting", search.settings, search.init, tell=tell, evaluations=4)
    found = trips_by_generation(checked_plan(jaxres.load_study("kita").problem, [method], 3, 9), 5)
    expected = (-(-jnp.array(lengths).reshape(3, 5, 2) // 4)).max(axis=0).sum(axis=1)
    assert found == [{"counting_down": trips} for trips in expected.tolist()]


@pytest.mark.slow
def test_a_device_is_set_beside_the_budget_and_the_estimate():
    recorded = estimate.Counts(7, 10**9, 0)  # an estimate of an hour a generation
    line = estimate.compared(Case("kita", "pso", 1, 0, 0, population=4), recorded, jax.devices()[0], 2, 3)
    assert "recorded: 7; OVER the budget of 1" in line and line.endswith("3000000.0 to 8000000.0; faster).")
