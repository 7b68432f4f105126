"""A simulation or a plan in a few lines of text, in the study's own units."""

from jaxres.readers.table import counted
from jaxres.report.network import network_lines
from jaxres.report.release_plan import ReleasePlan, shown_decision
from jaxres.report.scores import Scores
from jaxres.report.units import converted, shown_unit
from jaxres.reservoir import Model
from jaxres.study import Study

# What a sum of float64 volumes leaves of a true zero is below this.
ROUNDING = 1e-13


def figure(value: float, digits: int = 6) -> str:
    """Large figures are common in small units such as acre-feet, and read best without an exponent."""
    value = 0.0 if abs(value) < ROUNDING else value
    return f"{value:,.0f}" if 10**digits - 1 <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def summary_lines(study: Study, title: str, model: Model, scores: Scores, held_out: bool) -> list[str]:
    dates = study.held_out_dates if held_out else study.dates
    span = f"{len(model.system.calendar):,}{' held-out' * held_out} periods"
    span += f" from {dates[0].item()}" if study.dated and dates is not None else ""
    span += f" in each of {len(model.inflow):,} sequences" * (len(model.inflow) > 1)
    lines = [
        f"Note: {notice}" for notice in study.notices if model.policy.varies == "period" or "foresight" not in notice
    ]
    lines.append(f"{study.name}: {title}, over {span}")
    named = (goal.name + f" ({goal.unit})" * bool(goal.unit) for goal in model.objectives)
    figures = [*zip(named, scores.objectives, strict=True), *converted(scores.figures, study.units).items()]
    width = max(len(name) for name, _ in figures)
    shown = [f"  {name:<{width}}  {figure(value)}" for name, value in figures]
    if model.constraints:
        verdict = f"broken, with a violation of {scores.violation:.3g}" if scores.violation > 0 else "met"
        shown.insert(len(scores.objectives), f"  {'constraints':<{width}}  {verdict}")
    lines += shown
    for each in scores.services:
        unit = shown_unit(each.unit, study.units)
        lines.append(
            f"  {each.name}: met in {each.reliability:.1%} of periods and {each.volumetric_reliability:.1%} by amount; "
            f"resilience {each.resilience:.2f}, vulnerability {figure(each.vulnerability / unit.size, 3)} {unit.name}"
        )
    basin = [f"  {line}" for line in network_lines(model.system)]
    return [*lines, "The network:", *basin] if basin else lines


def plan_lines(plan: ReleasePlan) -> list[str]:
    units, periods, members = plan.study.units, len(plan.model.system.calendar), counted(len(plan.members), "member")
    lakes = (node.name for node in plan.model.system.reservoirs if not node.is_junction)
    storages = {name: float(plan.flows[name].start_storage[0, 0]) / units.volume.size for name in lakes}
    today = ", ".join(f"{name} {figure(storage)} {units.volume.name}" for name, storage in storages.items())
    width = max(map(len, plan.decision))
    lines = [f"{plan.study.name}: the decision for the period from {plan.date}, with {today} in storage"]
    lines += [
        f"  {name:<{width}}  {figure(volume, 4)} {units.volume.name} ({figure(flow, 4)} {units.flow.name})"
        for name, volume, flow in shown_decision(plan)
    ]
    lines.append(f"Over {counted(periods, 'period')} and {members}:")
    for name, shares in plan.chances.items():
        lines.append(f"  chance of {name}: {shares['first period']:.0%} now, {shares['any period']:.0%} at some time")
    for goal, weight, values in zip(plan.model.objectives, plan.weights, plan.objectives.T, strict=True):
        mean = f"{figure(values.mean(), 4)} {goal.unit}".rstrip()
        lines.append(f"  {goal.name} (weight {weight:.0%}): {mean} on average")
    return lines
