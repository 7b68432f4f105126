"""Platypus's epsilon-NSGA-II with its default operators. It needs Platypus alone, so that PyPy can run it.

It reads a task as JSON from its argument, and prints the epsilon and each seed's decisions and objectives.
"""

import json
import random
import sys

import platypus

PILOT_SEED, PILOTS = 1000, 6


def problem_of(name: str, objectives: int) -> platypus.Problem:
    problem = getattr(platypus, name.upper())(objectives)
    if name.startswith("wfg"):
        platypus.WFG.__init__(problem, 2 * (objectives - 1), 10, objectives)
    return problem


def search(task: dict, epsilon: float, seed: int) -> list:
    random.seed(seed)
    epsilons = [epsilon * extent for extent in task["nadir"]]
    algorithm = platypus.EpsNSGAII(problem_of(task["name"], len(epsilons)), epsilons)
    algorithm.run(task["evaluations"])
    return [(list(solution.variables), list(solution.objectives)) for solution in algorithm.result]


def calibrated(task: dict) -> float:
    """The epsilon, as a share of the front's extent, whose front is nearest above the wanted size."""
    dimensions = len(task["nadir"]) - 1
    epsilon, sizes = 0.03 * dimensions, {}
    for _ in range(PILOTS):
        sizes[epsilon] = size = len(search(task, epsilon, PILOT_SEED))
        if task["size"] <= size <= 1.25 * task["size"]:
            break
        epsilon *= max(0.5, min(2, (size / (1.1 * task["size"])) ** (1 / min(dimensions, 4))))
    return min(sizes, key=lambda tried: (sizes[tried] < task["size"], abs(sizes[tried] - task["size"])))


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    chosen = calibrated(given)
    print(json.dumps({"epsilon": chosen, "runs": [search(given, chosen, seed) for seed in range(given["seeds"])]}))
