"""The figures and pictures of docs/published-fronts.md.

    python -m experiments.published_fronts [--only nile|susquehanna|recreation ...] [--seeds N] [--keep FOLDER]

It takes about half an hour. A run that the folder holds already is not made again.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from experiments.common import data_folder, output_folder
from experiments.published_fronts import recreation, runs
from experiments.published_fronts.pictures import draw_pairs
from experiments.real_studies import write_study
from jaxres.pareto import l2_compromise

PAIRS = {"nile": [(0, 5), (0, 3), (1, 2)], "susquehanna": [(0, 4), (2, 4), (0, 2)]}
RECREATION_DAYS = 28


def beside_published(basin: str, seeds: int, folder: Path) -> None:
    (folder / basin).mkdir(parents=True, exist_ok=True)
    study, theirs = write_study(basin, data_folder(), folder / basin), runs.published(basin, "objectives")
    for seed in range(seeds):
        saved = runs.searched(study, seed, folder / f"{basin}-{seed}")
        fall = runs.largest_fall(saved, theirs * np.where(saved.labels.maximize, -1, 1))
        print(f"{basin}, seed {seed}: {runs.in_original_model(basin, saved.path)}; largest fall {fall:.2%}", flush=True)
        if seed == 0:
            fronts = {"published": theirs, "jaxres, seed 0": saved.objectives}
            draw_pairs(fronts, saved.labels, PAIRS[basin], folder / f"{basin}-fronts.png")


def on_level(folder: Path) -> None:
    study = recreation.study_on_level(folder / "recreation")
    saved = runs.searched(study, 0, folder / "recreation-0")
    policies = runs.published("susquehanna", "policies")
    by_year = recreation.objectives_by_year(study, np.vstack([policies, saved.x]))
    searched = by_year.pop(recreation.SEARCHED_YEAR)
    unseen, signs = np.mean(list(by_year.values()), axis=0), np.where(saved.labels.maximize, -1, 1)
    groups = {"published policies": slice(len(policies)), "jaxres, searched on level": slice(len(policies), None)}
    fronts = {name: searched[rows] for name, rows in groups.items()}
    draw_pairs(fronts, saved.labels, [(0, 5), (4, 5), (2, 5)], folder / "susquehanna-recreation.png")

    print(f"\n| policies | years | {' | '.join(saved.labels.objectives)} |")
    compromise = len(policies) + l2_compromise(saved.objectives * signs).best
    for name, rows in (groups | {"its compromise": slice(compromise, compromise + 1)}).items():
        for years, values in ((recreation.SEARCHED_YEAR, searched), (f"mean of {len(by_year)} others", unseen)):
            print(f"| {name} | {years} | {' | '.join(f'{value:.3g}' for value in np.median(values[rows], axis=0))} |")
    for years, values in (("the searched year", searched), ("the other years", unseen)):
        theirs, ours = (values[rows] * signs for rows in groups.values())
        ratio = runs.volume(ours, theirs) / runs.volume(theirs, theirs)
        kept = [np.percentile(1 - each[:, 5] / RECREATION_DAYS, [0, 50, 100]).round(2) for each in (theirs, ours)]
        print(f"In {years}: ratio {ratio:.3f}, {runs.share_matched(ours, theirs):.0%} matched; recreation", *kept)
    ranks = [rankdata(values[len(policies) :], axis=0) for values in (searched, unseen)]
    print("Rank correlation, searched with unseen:", np.diag(np.corrcoef(ranks[0].T, ranks[1].T), 6).round(2))


def main() -> None:
    parts = [*PAIRS, "recreation"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path, default=output_folder("published_fronts"))
    options = parser.parse_args()
    for part in options.only:
        beside_published(part, options.seeds, options.keep) if part in PAIRS else on_level(options.keep)


if __name__ == "__main__":
    main()
