"""The measures of a comparison: indicators over seeds, a rank test and attainment surfaces."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxres.pareto.filtering import best_rows, significant_rows
from jaxres.pareto.indicators import igd_plus, spacing
from jaxres.problem import oriented
from jaxres.report.convergence import aligned, share_of_box
from jaxres.report.saved_run import SeedFronts
from jaxres.runner.result import Snapshot

IGD_POINTS = 2000
_DIRECTIONS = 2**14


class Method(NamedTuple):
    """One method's seeds.

    Attributes:
        costs: each seed's feasible front, to minimise.
        indicators: a value a seed. One with no feasible solution has hypervolume 0, and infinite IGD+ and spacing.
        evaluations, convergence: the budget at each snapshot of the longest seed, and each seed's hypervolume then.
        merged_rows: its rows that are on the merged front.
    """

    run: SeedFronts
    costs: list[np.ndarray]
    indicators: dict[str, np.ndarray]
    evaluations: list[int]
    convergence: np.ndarray
    merged_rows: np.ndarray

    def __repr__(self) -> str:
        return f"Method({self.run!r}, median hypervolume {np.median(self.indicators['hypervolume']):.4f})"

    @property
    def feasible(self) -> int:
        return sum(len(cost) > 0 for cost in self.costs)


class RankTest(NamedTuple):
    """Mann and Whitney's two-sided test. `wins` is the share of pairs of seeds that `method` wins, at least a half."""

    method: str
    other: str
    wins: float
    p: float
    adjusted: float


def measured(runs: Mapping[str, SeedFronts]) -> dict[str, Method]:
    """Score finished runs of one study against the front that they make together. The best comes first."""
    labels = next(iter(runs.values())).labels
    signs = oriented(labels.maximize, (1, len(labels.maximize))).astype(float)
    cost = np.concatenate([run.objectives for run in runs.values()]) * signs
    violation = np.concatenate([run.violation for run in runs.values()])
    merged = significant_rows(cost, violation, precision=min(run.record["precision"] for run in runs.values()))
    ideal, span = _scale(cost[merged], cost[violation <= 0])
    targets = (cost[merged[:: 1 + len(merged) // IGD_POINTS]] - ideal) / span

    def curve(shots: Sequence[Snapshot], latest: np.ndarray) -> np.ndarray:
        return np.array([*(share_of_box((shot.objectives * signs - ideal) / span) for shot in shots), 0.0])[latest]

    methods, first = {}, 0
    for name, run in runs.items():
        costs = [run.objectives[(run.seed == seed) & (run.violation <= 0)] * signs for seed in run.seeds]
        scaled = [(cost - ideal) / span for cost in costs]
        indicators = {
            "hypervolume": np.array([share_of_box(cost, _DIRECTIONS) for cost in scaled]),
            "igd_plus": np.array([igd_plus(cost, targets) if len(cost) else np.inf for cost in scaled]),
            "spacing": np.array([spacing(cost) if len(cost) else np.inf for cost in scaled]),
        }
        evaluations, latest = aligned(run.history)
        convergence = np.array([curve(*seed) for seed in zip(run.history, latest, strict=True)])
        own = merged[(first <= merged) & (merged < first + len(run.seed))] - first
        methods[name] = Method(run, costs, indicators, evaluations, convergence, own)
        first += len(run.seed)
    return dict(sorted(methods.items(), key=lambda item: -np.median(item[1].indicators["hypervolume"])))


def rank_tests(samples: Mapping[str, np.ndarray]) -> list[RankTest]:
    """A test for each pair of samples, of which higher is better, with Holm's correction for their number."""
    from scipy.stats import mannwhitneyu

    tests = []
    for first, second in itertools.combinations(samples, 2):
        statistic, p = mannwhitneyu(samples[first], samples[second])
        wins = float(statistic) / (len(samples[first]) * len(samples[second]))
        pair = (first, second) if wins >= 0.5 else (second, first)
        tests.append(RankTest(*pair, max(wins, 1 - wins), 1.0 if np.isnan(p) else float(p), 1.0))
    adjusted = 0.0
    for rank, k in enumerate(np.argsort([test.p for test in tests], kind="stable")):
        adjusted = max(adjusted, min(1.0, (len(tests) - rank) * tests[k].p))
        tests[k] = tests[k]._replace(adjusted=adjusted)
    return tests


def attainment(costs: Sequence[np.ndarray], runs: int) -> np.ndarray:
    """The corners of the region that at least `runs` of these two-objective fronts dominate."""
    fronts = [cost[best_rows(cost)] for cost in costs]
    first = np.unique(np.concatenate([front[:, 0] for front in fronts]))
    second = np.empty(len(first))
    for start in range(0, len(first), 4096):
        block = first[start : start + 4096]
        reached = [np.append(np.inf, front[:, 1])[np.searchsorted(front[:, 0], block, "right")] for front in fronts]
        second[start : start + 4096] = np.partition(reached, runs - 1, axis=0)[runs - 1]
    corners = np.column_stack([first, second])
    return corners[best_rows(corners)]


def quartiles(values: np.ndarray) -> list[float]:
    """The lower quartile, the median and the upper quartile. One that touches an infinite value is infinite."""
    shares = [0.25, 0.5, 0.75]
    finite = np.quantile(np.minimum(values, values[np.isfinite(values)].max(initial=0)), shares)
    return np.where(np.isinf(np.quantile(values, shares, method="higher")), np.inf, finite).tolist()


def _scale(merged: np.ndarray, feasible: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The merged front's best values and its extent. Where it has no extent, that of all fronts stands in."""
    if not len(feasible):
        return np.zeros(merged.shape[1]), np.ones(merged.shape[1])
    span = np.where(np.ptp(merged, axis=0) > 0, np.ptp(merged, axis=0), np.ptp(feasible, axis=0))
    return merged.min(axis=0), np.where(span > 0, span, 1.0)
