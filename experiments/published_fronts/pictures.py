"""Two fronts side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jaxres.problem import Labels

COLOURS = ("#D55E00", "#0072B2")


def draw_pairs(fronts: Mapping[str, np.ndarray], labels: Labels, pairs: Sequence[tuple[int, int]], path: Path) -> None:
    """A panel for each pair of objectives. Every axis is turned so that better is up or to the right."""
    figure = Figure(figsize=(3.7 * len(pairs), 3.8), layout="constrained")
    for axes, pair in zip(figure.subplots(1, len(pairs)), pairs, strict=True):
        for (name, values), colour in zip(fronts.items(), COLOURS, strict=True):
            axes.scatter(*values[:, pair].T, s=5, color=colour, alpha=0.45, linewidths=0, label=name)
        for axis, k in zip((axes.xaxis, axes.yaxis), pair, strict=True):
            unit = labels.objective_units[k]
            axis.set_label_text(labels.objectives[k] + f" ({unit})" * bool(unit))
            axis.set_inverted(not labels.maximize[k])
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False, markerscale=3)
    figure.savefig(path, dpi=90)
