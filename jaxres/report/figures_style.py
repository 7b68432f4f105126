"""What the matplotlib pictures share."""

import re
from typing import Any

from matplotlib.axes import Axes

from jaxres.problem import Labels

# The page's colours, after Okabe and Ito.
INK, GREY, BLUE, SKY, GREEN = "#17232E", "#93A9BA", "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PURPLE = "#E69F00", "#D55E00", "#CC79A7"


def given_axes(ax: Axes | None, **options: Any) -> Any:
    """`ax`, or the axes of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(**options)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def objective_name(labels: Labels, k: int) -> str:
    return literal(labels.objectives[k].replace("_", " "))


def objective_title(labels: Labels, k: int, separator: str = ", ") -> str:
    unit = re.sub(r"\((\w+)\)(?=\^)", r"\1", labels.objective_units[k])
    unit = literal(unit.replace("m3", "m³").replace("^2", "²"))
    better = f"{'higher' if labels.maximize[k] else 'lower'} is better"
    return f"{objective_name(labels, k)}{unit and f' ({unit})'}{separator}{better}"


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
