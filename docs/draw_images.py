"""Draw the manual's pictures from the real code: `python docs/draw_images.py [NAME ...]`."""

import contextlib
import runpy
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

DOCS = Path(__file__).resolve().parent
INK, GREY, BLUE, SKY, GREEN, ORANGE, RED = "#17232E", "#93A9BA", "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00"
MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def water_balance(path: Path) -> None:
    figure = Figure((9, 4.7))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 90), ylim=(0, 47))
    ax.axis("off")

    def label(x: float, y: float, text: str, colour: str = INK, align: str = "center") -> None:
        ax.text(x, y, text, color=colour, ha=align, va="center", size=10)

    def arrow(*points: tuple[float, float], colour: str = BLUE) -> None:
        ax.plot(*zip(*points[:-1], strict=True), color=colour, linewidth=2)
        style = {"arrowstyle": "-|>", "color": colour, "linewidth": 2, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", points[-1], points[-2], arrowprops=style)

    def bank(y: float) -> float:
        return 10 + (33 - y) * 0.7

    for top, colour in ((25, "#CDE7F7"), (14, "#9DBBD0")):
        ax.add_patch(Polygon([(bank(top), top), (bank(9), 9), (50, 9), (50, top)], color=colour))
    ax.plot([2, bank(33), bank(9), 50], [33, 33, 9, 9], color=INK)
    ax.add_patch(Polygon([(50, 9), (50, 32), (53, 32), (58, 9)], color=GREY))
    for y, name in ((32, "capacity"), (28.5, "ceiling, which may vary with the season"), (14, "")):
        ax.plot([bank(y), 50], [y, y], "--", color=INK, linewidth=0.8)
        label(bank(y) + 1.5, y + 1.1, name, align="left")
    label(34, 19.5, "active storage")
    label(38, 11.5, "dead storage")

    arrow((2, 35), (11, 35))
    label(6, 37, "inflow", BLUE)
    arrow((22, 25), (22, 27.9), colour=RED)
    label(23, 26.6, "evaporation", RED, "left")
    arrow((36, 9), (36, 3.5), colour=RED)
    label(35, 5.5, "seepage", RED, "right")
    arrow((45, 22), (45, 43), (58, 43), colour=GREEN)
    label(59, 43, "transfers to other nodes", GREEN, "left")
    arrow((48, 22), (48, 38), (58, 38), colour=GREEN)
    label(59, 38, "withdrawals by lake demands", GREEN, "left")
    arrow((78, 36), (78, 10), colour=GREEN)
    label(79, 24, "return flow", GREEN, "left")

    arrow((49, 28.5), (73, 28.5), (73, 10))
    label(63, 30, "spill", BLUE)
    arrow((49, 15.5), (61, 15.5))
    ax.add_patch(Circle((63, 15.5), 2, facecolor="white", edgecolor=ORANGE, linewidth=2))
    ax.plot([61.6, 64.4, np.nan, 61.6, 64.4], [14.1, 16.9, np.nan, 16.9, 14.1], color=ORANGE)
    label(63.5, 20.3, "release through\nthe turbines", BLUE)
    arrow((63, 13.5), (63, 9), (89, 9))
    arrow((69, 9), (69, 4), colour=GREEN)
    label(68, 2.5, "river demands", GREEN)
    label(83, 6, "to the next\nnode", BLUE)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "jaxres"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None, "Format": None, "Type": None})


def rule_curves(path: Path) -> None:
    """A dry year and a wet one under two curves, simulated day by day."""
    day = np.arange(365)
    lower, upper = np.array([22, 40, 45, 20]), np.array([55, 80, 88, 60])
    lake = water.Reservoir("lake", 100, initial_storage=48, dead_storage=10, demands=[water.Demand("town", 0.45)])
    system = water.System([lake], make_calendar("day", "2001-01-01", 365))
    lower, upper = (np.interp(np.arange(366), [0, 91, 183, 274], curve, period=366) for curve in (lower, upper))
    zones = [water.Zone(supply=0.5), water.Zone(floor=lower), water.Zone(floor=upper, release=1.3)]
    melt = 0.25 + np.exp(-(((day - 110) / 45) ** 2)) + 0.5 * np.exp(-(((day - 340) / 35) ** 2))
    inflow = np.stack([1.15 * melt, 0.55 * melt])[:, :, None]
    storage = water.Model(system, inflow, water.rule_curves(zones)).simulate()["lake"].storage

    figure = Figure((7.5, 3.6), layout="constrained")
    ax = figure.add_subplot(xlim=(0, 364), ylim=(0, 100), ylabel="storage (hm³)")
    edges = [0, 10, lower[system.calendar.season], upper[system.calendar.season], 100]
    names = ["dead storage", "zone 1: ration the demands", "zone 2: supply in full", "zone 3: also release more"]
    for k, (colour, x, y) in enumerate(((GREY, 150, 4), (ORANGE, 150, 19), (GREEN, 170, 62), (SKY, 60, 91))):
        ax.fill_between(day, edges[k], edges[k + 1], color=colour, alpha=0.22, linewidth=0)
        ax.text(x, y, names[k], ha="center", color=INK)
    for k in (2, 3):
        ax.plot(day, edges[k], "--", color=INK, linewidth=1)
        ax.text(367, edges[k][-1], f"curve{k - 1}", va="center")
    ax.plot(day, storage[0], color=BLUE, label="a wet year")
    ax.plot(day, storage[1], color=RED, label="a dry year")
    ax.set_xticks(MONTH_STARTS, ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"])
    ax.legend(loc="upper right", frameon=False)
    figure.savefig(path, dpi=100)


def hedging(path: Path) -> None:
    """One month's supply and release from each starting storage, with an inflow that keeps the lake from emptying."""
    starts, (trigger, least_supply, full_release) = np.linspace(10, 100, 19), (50, 0.4, 0.6)
    level = water.Table([0, 100], [100, 140])
    flows = []
    for start in starts:
        town, plant = water.Demand("town", 10, "reservoir"), water.Plant(max_flow=1, tailwater=90)
        lake = water.Reservoir(
            "lake", 100, initial_storage=start, dead_storage=10, level=level, demands=[town], plants=[plant]
        )
        system = water.System([lake], make_calendar("month", "2001-04-01", 1))
        model = water.Model(system, [10.0], water.hedging(points=1))
        flows.append(model.simulate([trigger, least_supply, full_release])["lake"])

    figure = Figure((7.5, 3), layout="constrained")
    supply, release = figure.subplots(1, 2)
    supply.plot(starts, [each.deliveries[0].item() / 10 for each in flows], color=GREEN, linewidth=2)
    supply.set(title="Share of the demand supplied", ylim=(0, 1.08))
    supply.set_yticks([0, least_supply, 1], ["0", "least_supply", "1"])
    release.plot(starts, [each.release.item() / 30 for each in flows], color=BLUE, linewidth=2)
    release.set(title="Release for power", ylim=(-0.02, 0.65))
    release.set_yticks([0, full_release], ["0", "full_release"])
    for ax in (supply, release):
        ax.set_xticks([10, trigger, 100], ["dead\nstorage", "trigger", "capacity"])
        ax.set(xlim=(0, 104), xlabel="storage at the period's start")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def example(script: str, path: Path) -> None:
    """Each worked example saves a picture under the name that the manual shows."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(DOCS / "examples" / script), run_name="__main__")
        shutil.copy(path.name, path)


PICTURES: dict[str, Callable[[Path], None]] = {
    "water-balance.svg": water_balance,
    "rule-curves.png": rule_curves,
    "hedging.png": hedging,
    "cascade.png": partial(example, "cascade.py"),
    "new-optimizer.png": partial(example, "new_optimizer.py"),
    "neural-policy.png": partial(example, "neural_policy.py"),
}

if __name__ == "__main__":
    for picture in sys.argv[1:] or PICTURES:
        PICTURES[picture](DOCS / "images" / picture)
