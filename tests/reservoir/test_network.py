import dataclasses

import jax
import numpy as np
import pytest

from jaxres import InputError
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from tests.reservoir.plain_network import plain_network, random_network

DAYS = make_calendar("day", "2001-01-01", 12)


def scheduled(layout, seed):
    system, inflow = random_network(layout, seed)
    model = water.Model(system, inflow, water.schedule(system))
    return model, np.random.default_rng(seed).uniform(
        model.policy.lower, model.policy.upper
    ) * 0.7 + 0.3 * model.policy.lower


@pytest.mark.parametrize("layout", range(4))
def test_random_networks_equal_a_plain_loop_and_close_their_balance(layout, x64):
    for seed in range(6):
        model, x = scheduled(layout, seed)
        flows = jax.tree.map(lambda values: np.asarray(values[0]), model.simulate(x))
        expected = plain_network(model.system, model.inflow[0], dict(zip(model.policy.variables, x, strict=True)))
        for name, own in flows.items():
            found = {"storage": own.storage, "outflow": own.outflow, "seepage": own.seepage}
            found |= {
                claim.name: given
                for claim, given in zip(own.reservoir.claims, own.deliveries + own.transfers, strict=True)
            }
            for key, values in found.items():
                np.testing.assert_allclose(
                    values, [each[key] for each in expected[name]], atol=1e-9, err_msg=f"{name} {key}"
                )
            gone = own.seepage + own.withdrawal + sum(own.transfers) + own.release + own.spill
            np.testing.assert_allclose(own.storage, own.start_storage + own.inflow - gone, atol=1e-9)
        np.testing.assert_allclose(sum(own.in_transit for own in flows.values()), expected["in transit"], atol=1e-9)


@pytest.mark.parametrize("layout", range(4))
def test_the_whole_basin_loses_and_gains_no_water(layout, x64):
    for seed in range(6):
        model, x = scheduled(layout, seed)
        model = dataclasses.replace(model, inflow=np.abs(model.inflow))
        flows = jax.tree.map(lambda values: np.asarray(values[0]), model.simulate(x))
        held = sum(own.storage + own.in_transit for own in flows.values())
        consumed = sum(sum(own.deliveries) - sum(own.returns) + own.reach_loss for own in flows.values())
        lost = sum(own.seepage for own in flows.values() if not own.reservoir.seepage_to)
        change = model.inflow[0].sum(axis=1) - consumed - lost - flows["n3"].outflow
        np.testing.assert_allclose(np.diff(held), change[1:], atol=1e-9)


def test_the_layouts_hold_pumps_that_close_a_loop_and_pumps_that_do_not():
    assert {any(link.first for link in random_network(layout, 0)[0].links) for layout in range(4)} == {True, False}


def test_a_junction_adds_no_decision_unless_asked():
    def variables(**demand):
        weir = water.Junction("weir", demands=[water.Demand("farms", 3.0, **demand)])
        system = water.System([water.Reservoir("lake", 50, downstream="weir"), weir], make_calendar("day", "2001", 1))
        return water.schedule(system).variables

    assert variables() == variables(intake="reservoir") == ("lake.release[1]",)
    assert variables(controlled=True) == ("lake.release[1]", "weir.farms[1]")


def test_a_junction_can_be_copied_with_a_change():
    weir = dataclasses.replace(water.Junction("weir", demands=[water.Demand("farms", 3.0)]), min_flow=2)
    assert (weir.is_junction, weir.min_flow, weir.withdrawals) == (True, 2.0, ())


def test_the_standard_policy_releases_what_the_junctions_below_lack():
    nodes = [
        water.Reservoir("lake", 100, downstream="weir", reach=water.Reach(loss=0.2)),
        water.Junction("weir", demands=[water.Demand("farms", 5.0, returns=0.2)], downstream="gauge"),
        water.Junction("gauge", min_flow=3.0),
    ]
    flows = water.Model(water.System(nodes, DAYS), np.tile([0.0, 1.0, 0.0], (12, 1)), water.standard()).simulate()
    np.testing.assert_allclose(flows["lake"].release, (5 + 3 - 1 - 1) / 0.8, rtol=1e-6)
    np.testing.assert_allclose(flows["gauge"].outflow, 3, rtol=1e-6)


def test_pumping_takes_the_energy_of_its_lift():
    pump = water.Transfer("pump", "upper", 2.0, pump=water.Pump(efficiency=0.8))
    nodes = [
        water.Reservoir("upper", 90, initial_storage=0, level=water.Polynomial([300]), downstream="lower"),
        water.Reservoir("lower", 90, level=water.Polynomial([200]), transfers=[pump]),
    ]
    model = water.Model(water.System(nodes, DAYS), np.zeros((12, 2)), water.standard())
    cost = water.total(water.Quantity("pumping", price=np.arange(12.0)))
    gwh = 1000 * 9.81 * 2e6 * 100 / 0.8 / 3.6e12
    assert model.measure((), [cost, water.total("net_energy")])[0] == pytest.approx([66 * gwh, -12 * gwh], rel=1e-5)


def test_turbine_units_stand_still_below_their_least_flow():
    plant = water.Plant(fixed_head=100, turbines=[(2, 4), (3, 5)])
    system = water.System([water.Reservoir("lake", 200, plants=[plant], max_release=20)], DAYS)
    flows = water.Model(system, np.zeros(12), water.schedule(system)).simulate(np.arange(12.0))["lake"]
    assert flows.generation[0].flow[0].tolist() == [0, 0, 2, 3, 4, 4, 4, 7, 8, 9, 9, 9]


@pytest.mark.parametrize(("head_at", "head"), [("start", 100), ("mean", 95), ("end", 90)])
def test_the_head_is_taken_where_the_plant_says(head_at, head):
    plant = water.Plant(efficiency=1.0, tailwater=0.0, head_at=head_at)
    lake = water.Reservoir("lake", 100, level=water.Table([0, 100], [0, 100]), plants=[plant], min_flow=10)
    flows = water.Model(water.System([lake], DAYS), np.zeros(12), water.standard()).simulate()["lake"]
    assert flows.energy[0, 0] == pytest.approx(10 * head * 9.81 / 3600, rel=1e-5)


def weir_model(step, periods, substeps, inflow_rate):
    """A pond of a day's flood flow, whose spillway passes 0.5 of the surcharge in a day."""
    calendar, spillway = make_calendar(step, "2001-01-01", periods), water.Table([10, 20], [0, 5], extend=True)
    pond = water.Reservoir(
        "pond",
        10,
        surcharge=True,
        substeps=substeps,
        min_outlet=spillway,
        level=water.Table([0, 10], [0, 10], extend=True),
        plants=[water.Plant(tailwater=0.0, max_flow=3.0)],
        demands=[water.Demand("town", 0.5 * calendar.days, "reservoir")],
    )
    return water.Model(water.System([pond], calendar), inflow_rate * calendar.days, water.standard())


def test_substeps_follow_a_linear_reservoir_and_a_short_step():
    day = weir_model("day", 7, 200, 4.5).simulate()["pond"]
    np.testing.assert_allclose(day.storage[0], 10 + 8 * (1 - np.exp(-0.5 * np.arange(1, 8))), rtol=5e-4)
    month, hours = (weir_model(*time, 4.5).simulate()["pond"] for time in (("month", 1, 200), ("hour", 744, None)))
    for name in ("release", "energy", "withdrawal"):
        assert getattr(month, name).sum() == pytest.approx(float(getattr(hours, name).sum()), rel=2e-3)


def test_one_implicit_step_a_month_stays_stable():
    storage = np.asarray(weir_model("month", 6, 1, 4.5).simulate()["pond"].storage[0])
    assert (np.diff(storage) >= -1e-4).all() and storage[-1] == pytest.approx(18, rel=1e-4)


def test_a_held_decision_keeps_its_flow_and_other_outlets_do_not():
    hours, timetable = make_calendar("hour", "2001-01-01", 12), np.arange(12.0) / 10
    nodes = [water.Reservoir("upper", 50, min_flow=timetable, downstream="lower"), water.Reservoir("lower", 50)]
    system, output = water.System(nodes, hours), water.Output(reservoir="lower", scale=24.0)
    options = {"units": 1, "form": "giuliani", "inputs": [water.Input("period")], "outputs": [output], "hold": 4}
    policy = water.radial_basis(system, np.zeros((12, 2)), **options)
    flows = water.Model(system, np.zeros((12, 2)), policy).simulate([0.0, 0.5, 1.0])
    decided = np.exp(-((np.array([0, 4, 8]) / 11) ** 2) / 0.25)
    np.testing.assert_allclose(flows["lower"].release[0], np.repeat(decided, 4), rtol=1e-5)
    np.testing.assert_allclose(flows["upper"].release[0], timetable, rtol=1e-5)


def every_feature(n):
    """A basin in which each of the numbers `n` matters, and none sits at a kink."""
    calendar = make_calendar("day", "2001-01-01", 12)
    level = water.Table([0, 200], [100, 140])
    pump = water.Transfer("pump", "upper", n["pumped"], pump=water.Pump(efficiency=n["pump"]), controlled=True)
    farms = water.Demand("farms", n["farms"], returns=n["returns"], returns_to="lower", reach=water.Reach(delay=1.5))
    nodes = [
        water.Reservoir(
            "upper",
            n["capacity"],
            initial_storage=58.0,
            level=water.Table([0, 200], [200, 260]),
            surcharge=True,
            substeps=3,
            min_outlet=water.Table([50, 100], [0, n["spillway"]]),
            outlet=water.Table([0, 100], [0, 40]),
            seepage=water.PowerLaw(n["seepage"], 1.0),
            seepage_to="lower",
            plants=[water.Plant(tailwater=150.0, head_at="end", turbines=[(0.1, n["turbine"])])],
            downstream="weir",
            reach=water.Reach(delay=0.6, loss=n["loss"], initial=n["initial"]),
        ),
        water.Junction("weir", demands=[farms], downstream="lower"),
        water.Reservoir(
            "lower",
            200,
            initial_storage=40,
            level=level,
            max_release=3.0,
            transfers=[pump],
            demands=[water.Demand("town", 30.0, "reservoir", intake_storage=n["intake"])],
        ),
    ]
    prices = n["price"] * (1 + np.arange(12) / 10)
    system, inflow = water.System(nodes, calendar, signals={"prices": prices}), np.tile([7.0, 0.5, 2.0], (12, 1))
    inflow = inflow * (1 + 0.3 * np.sin(np.arange(12)))[:, None]
    inputs = [water.Input("storage", reservoir="upper"), water.Input("signal", signal="prices", span=(0, 5))]
    policy = water.radial_basis(system, inflow, units=2, form="giuliani", inputs=inputs, hold=2, max_release=6.0)
    metrics = [
        water.total(water.Quantity("net_energy", price="prices")),
        water.percentile(water.Quantity("storage", reservoir="upper"), 60),
        water.mean(water.Quantity("supply", per="month", exponent=2, scale=30.0)),
        water.final("in_transit"),
    ]
    return water.Model(system, inflow, policy).measure(n["x"], metrics)[0].sum()


def test_gradients_through_every_feature_equal_finite_differences(x64):
    numbers = {"pumped": 1.5, "pump": 0.8, "farms": 2.0, "returns": 0.4, "capacity": 60.0, "spillway": 25.0}
    numbers |= {"seepage": 0.01, "turbine": 4.0, "loss": 0.1, "initial": 3.0, "intake": 35.0, "price": 1.0}
    numbers["x"] = np.random.default_rng(0).uniform(0.3, 0.9, 16)
    score = jax.jit(jax.value_and_grad(every_feature))
    slopes = score(numbers)[1]
    for name, value in numbers.items():
        step = 1e-6 * np.linspace(1, 2, np.size(value)).reshape(np.shape(value))
        up, down = (
            score(numbers | {name: type(value)(value + sign * step) if np.isscalar(value) else value + sign * step})[0]
            for sign in (1, -1)
        )
        assert abs(up - down) > 1e-11, name
        assert np.sum(slopes[name] * step) == pytest.approx(float(up - down) / 2, rel=1e-4), name


def basin(*nodes):
    return water.System(nodes, DAYS)


def pumping(**options):
    return [water.Transfer("main", "a", 1.0, pump=water.Pump(**options))]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: basin(
                water.Reservoir("a", 9, downstream="b"),
                water.Reservoir("b", 9, transfers=[water.Transfer("t", "a", 1)]),
            ),
            "cycle: a -> b -> a",
        ),
        (
            lambda: basin(water.Reservoir("a", 9, downstream="b"), water.Junction("b", transfers=pumping(head=5))),
            "draws from a reservoir",
        ),
        (
            lambda: basin(water.Reservoir("lake", 9, transfers=[water.Transfer("canal", "x", 1)])),
            "'lake': transfer 'canal': there is no",
        ),
        (
            lambda: basin(water.Reservoir("a", 9), water.Reservoir("b", 9, transfers=pumping())),
            "transfer 'main': the pump's lift is unknown",
        ),
        (
            lambda: water.System([water.Reservoir("a", 9)], DAYS, signals={"snow": np.ones(11)}),
            r"'snow' has the shape \(11,\)",
        ),
        (lambda: water.Reservoir("a", 9, reach=water.Reach(delay=1)), "needs `downstream`"),
        (lambda: water.Junction("a", capacity=5), "has no `capacity`"),
        (lambda: water.Reservoir("a", 9, substeps=4, outlet=water.Polynomial([1])), "needs `outlet` as a table"),
        (lambda: scheduled(0, 0)[0].stages(), "takes no junctions"),
    ],
)
def test_a_bad_network_is_refused_with_its_place(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_transfer_and_a_delay_agree_with_pywr(x64):
    pytest.importorskip("pywr", reason="pywr is in the benchmark extra")
    from pywr import core, nodes, parameters, recorders

    rng, periods = np.random.default_rng(0), 90
    inflow = rng.gamma(1.0, 4, (periods, 2)) * (np.arange(periods) // 30 != 1)[:, None]
    canal = water.Transfer("canal", "lower", 1.5)
    upper = water.Reservoir(
        "upper", 40, initial_storage=20, min_flow=2.0, transfers=[canal], downstream="lower", reach=water.Reach(delay=3)
    )
    lower = water.Reservoir("lower", 30, initial_storage=10, demands=[water.Demand("town", 7.0, "reservoir")])
    system = water.System([upper, lower], make_calendar("day", "2001-01-01", periods))
    ours = water.Model(system, inflow, water.standard()).simulate()

    peer = core.Model(start="2001-01-01", end="2001-03-31", timestep=1)
    lakes = {"upper": nodes.Storage(peer, "upper", max_volume=40, initial_volume=20, cost=-2)}
    lakes["lower"] = nodes.Storage(peer, "lower", max_volume=30, initial_volume=10, cost=-1)
    for k, lake in enumerate(lakes.values()):
        flow = parameters.ArrayIndexedParameter(peer, inflow[:, k].copy())
        nodes.Catchment(peer, f"inflow {k}", flow=flow).connect(lake)
    river = nodes.DelayNode(peer, "river", timesteps=3)
    ways = [
        ("upper", nodes.Link(peer, "minimum", max_flow=2, cost=-1000), river),
        ("upper", nodes.Link(peer, "spill", cost=5), river),
    ]
    ways.append(("upper", nodes.Link(peer, "canal", max_flow=1.5, cost=-500), lakes["lower"]))
    for source, link, target in ways:
        lakes[source].connect(link), link.connect(target)
    river.connect(lakes["lower"])
    town = nodes.Output(peer, "town", max_flow=7, cost=-100)
    lakes["lower"].connect(town), lakes["lower"].connect(nodes.Output(peer, "sea", cost=1))
    stored = {name: recorders.NumpyArrayStorageRecorder(peer, lake) for name, lake in lakes.items()}
    supplied = recorders.NumpyArrayNodeRecorder(peer, town)
    peer.run()
    for name, recorder in stored.items():
        np.testing.assert_allclose(ours[name].storage[0], recorder.data[:, 0], atol=1e-8)
    np.testing.assert_allclose(ours["lower"].deliveries[0][0], supplied.data[:, 0], atol=1e-8)
    assert ours["upper"].spill.max() > 0 and supplied.data.min() < 7
