"""A small neural network learns by gradient descent how to ration the water of the demo's reservoir."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from matplotlib.figure import Figure

import jaxres
from jaxres import reservoir as water


def rule(network: eqx.nn.MLP, seen: water.Observation) -> water.Request:
    angle = 2 * jnp.pi * seen.time.season / 12
    inputs = jnp.array([4 * seen.storage / seen.reservoir.capacity - 2, jnp.sin(angle), jnp.cos(angle)])
    return seen.supplying(jax.nn.sigmoid(network(inputs)))


network = eqx.nn.MLP(3, "scalar", width_size=8, depth=1, activation=jnp.tanh, key=jax.random.key(0))
policy, study = water.Policy.from_tree(rule, network), jaxres.load_study("demo")
loss = water.Objective("squared shortage", water.annual(water.Quantity("shortage", exponent=2)))
model = dataclasses.replace(study.model, policy=policy, objectives=[loss], constraints=[])

slope = eqx.filter_jit(eqx.filter_grad(lambda network: model(network)[0][0]))
adam = optax.adam(0.03)
state, update = adam.init(eqx.filter(network, eqx.is_array)), jax.jit(adam.update)
for _ in range(500):
    updates, state = update(slope(network), state)
    network = eqx.apply_updates(network, updates)

standard = dataclasses.replace(model, policy=water.standard())
print(f"Squared shortage: {model(network)[0][0]:.2f} with the network, {standard(())[0][0]:.2f} without rationing")
ax = Figure((8, 3), layout="constrained").add_subplot(xlabel="month of the record", ylabel="shortage (hm³)")
for name, lake in {"no rationing": standard.simulate()["lake"], "network": model.simulate(network)["lake"]}.items():
    ax.plot(sum(demand.volume for demand in lake.reservoir.demands)[0] - sum(lake.deliveries)[0], label=name)
ax.legend().figure.savefig("neural-policy.png")
