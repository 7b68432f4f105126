"""The comparisons. Each yields the rows of one table, and stops the run if contenders disagree."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from experiments.benchmark import numpy_models
from experiments.benchmark.cases import case_arrays, dez_record, load_case
from experiments.benchmark.timing import Entry, Timing, in_turns, measure
from jaxres.pareto import hypervolume


class Row(NamedTuple):
    """`ratio` is this row's compiled time over that of the row that it is compared with."""

    work: str
    contender: str
    timing: Timing
    ratio: float | None = None
    quality: str = ""


def simulator(quick: bool) -> Iterator[Row]:
    """Simulator: 1,476 periods"""
    for cores, candidates in ((1, 1024),) if quick else ((1, 200), (1, 1024), (1, 8192), (2, 1024), (2, 8192)):
        size = {"candidates": candidates}
        rivals = {"Numba, vectorised, float32": ("numba_vectorised.simulator", {"parallel": cores > 1})}
        rivals |= {"C, vectorised, float32": ("peer_simulators.c_kernel", {})} if candidates > 200 else {}
        teams = [[Entry(name, size | own, range(cores))] for name, own in [("ours.simulator", {}), *rivals.values()]]
        ours, *found = (team[0] for team in in_turns(teams, turns=1 if quick else 40, runs=50_000 // candidates + 9))
        peers = [(name, peer, candidates) for name, peer in zip(rivals, found, strict=True)]
        if is_usual := (cores, candidates) == (1, 1024):
            few: dict[str, Any] = {"runs": 5, "keep": 1, "cores": [0]}
            peers.append(("Numba, scalar, float64", measure("numba_models.simulator", **size, **few), candidates))
            pywr = measure("peer_simulators.pywr_model", candidates=100, **few)
            peers.append(("pywr, float64, 100 candidates", pywr, 100))
        work = f"{cores} core{'s' * (cores > 1)}, {candidates:,} candidates"
        yield Row(work, "jaxres", ours, None, _rate(ours, candidates))
        for name, peer, count in peers:
            if peer:
                _check_agreement(name, ours, peer)
                yield Row(work, name, peer, peer.compiled / count / (ours.compiled / candidates), _rate(peer, count))
        if is_usual:
            long = measure("ours.simulator", **size, rows=680, runs=10 if quick else 600, keep=0, cores=[0])
            yield Row(work, "jaxres, 680-row table", long, long.compiled / ours.compiled, _rate(long, candidates))


def _check_agreement(name: str, ours: Timing, peer: Timing) -> None:
    # In float32 a storage now and then falls on the other side of a curve, and that run drifts a little.
    theirs = peer.results[0]
    error = np.abs((ours.results[0][: len(theirs)] + 1) / (theirs + 1) - 1).max(axis=1)
    if np.median(error) > 1e-4 or error.max() > 0.05:
        raise RuntimeError(f"{name} disagrees with jaxres: median {np.median(error):g}, worst {error.max():g}")


def cascades(quick: bool) -> Iterator[Row]:
    """Cascades on one core: 1,476 periods, with the rate for each reservoir"""
    turns = {"turns": 1 if quick else 10, "runs": 3}
    for candidates in (1024,) if quick else (200, 1024, 8192):
        work, sizes = f"rbf, 4 reservoirs, {candidates:,} candidates", {"candidates": candidates, "reservoirs": 4}
        rivals = [Entry("ours.simulator", sizes | {"policy": "rbf"}, [0])], [Entry("numba_rbf.simulator", sizes, [0])]
        (ours,), (peer,) = in_turns(rivals, **turns)
        yield Row(work, "jaxres", ours, None, _rate(ours, 4 * candidates))
        if peer:
            _check_agreement("Numba", ours, peer)
            yield Row(work, "Numba, vectorised", peer, peer.compiled / ours.compiled, _rate(peer, 4 * candidates))
    for policy in () if quick else ("curves", "rbf", "network"):
        counts, sizes = (4, 10, 30), {"policy": policy, "candidates": 1024}
        teams = [[Entry("ours.simulator", sizes | {"reservoirs": count}, [0])] for count in counts]
        for count, (ours,) in zip(counts, in_turns(teams, **turns), strict=True):
            yield Row(f"{policy}, 1,024 candidates", f"{count} reservoirs", ours, None, _rate(ours, count * 1024))


def second_core(quick: bool) -> Iterator[Row]:
    """The second core: each ratio is the work done in a second, over that of one process on one core"""
    searches = [("100 sequences", 100, 60, 1), ("four reservoirs", 512, 60, 1)]
    searches += [("susquehanna", 512, 20, 1)] * bool(dez_record())
    searches += [("demo", 512, 300, 1), ("demo", 100, 600, 6), ("demo", 100, 600, 24)]
    for study, population, generations, seeds in searches[:1] if quick else searches:
        plan = {"study": study, "population": population, "generations": generations, "seeds": seeds}
        work = f"{study}, {population} x {generations}" + f", {seeds} seeds" * (seeds > 1)
        first, second, shared = (Entry("ours.large_search", plan, cores) for cores in ([0], [1], [0, 1]))
        (one,), (both,), pair = in_turns([[first], [shared], [first, second]], turns=1 if quick else 9, runs=1)
        if not np.array_equal(one.results[0], both.results[0]):
            raise RuntimeError(f"{work}: the result depends on the number of cores.")
        unrelated, gain = sum(one.compiled / each.compiled for each in pair), one.compiled / both.compiled
        yield Row(work, "one core", one)
        yield Row(work, "two unrelated processes", pair[0], unrelated)
        yield Row(work, "two cores", both, gain, f"{gain / unrelated:.2f} of their gain")


def basins(quick: bool) -> Iterator[Row]:
    """Published basins: 256 published policies on one core"""
    for basin in ("nile", "susquehanna") if dez_record() else ():
        timing = measure("ours.basin", name=basin, candidates=256, runs=3 if quick else 10, keep=0, cores=[0])
        yield Row(basin, "jaxres", timing, None, f"{timing.compiled / 256 * 1000:.3f} ms an evaluation")


def _rate(timing: Timing, candidates: int) -> str:
    return f"{candidates * 1476 / timing.compiled / 1e6:.3g} M steps/s"


def zdt1(quick: bool) -> Iterator[Row]:
    """Search on ZDT1: median hypervolume up to (1.1, 1.1)"""
    runs = 2 if quick else 10

    def row(work: str, name: str, timing: Timing, base: Timing | None) -> Row:
        volume = np.median([hypervolume(cost, [1.1, 1.1]) for cost in timing.results])
        size = np.median([len(cost) for cost in timing.results])
        return Row(work, name, timing, base and timing.compiled / base.compiled, f"{volume:.4f}, {size:.0f} points")

    for population, generations in ((100, 50),) if quick else ((100, 250), (200, 250), (1000, 50)):
        budget, work = (
            {"population": population, "generations": generations},
            f"NSGA-II, {population:,} x {generations}",
        )
        ours = measure("ours.search", case="zdt1", method="nsga2", runs=runs, processes=1 if quick else 3, **budget)
        yield row(work, "jaxres", ours, None)
        for name in ("pygmo", "pymoo") if quick else ("pygmo", "EvoX", "pymoo"):
            if peer := measure(f"peer_searches.{name.lower()}_zdt1", runs=runs if name == "pygmo" else 5, **budget):
                yield row(work, name, peer, ours)

    budget = {"population": 100, "generations": 20 if quick else 250}
    work = "Swarms, {population} x {generations}, archives of 100".format(**budget)
    peers = {
        "pymoo MOPSO-CD": measure("peer_searches.pymoo_zdt1", swarm=True, runs=3, **budget),
        "Platypus OMOPSO": measure("peer_searches.platypus_zdt1", runs=3, **budget),
    }
    yield from (row(work, name, peer, None) for name, peer in peers.items() if peer)
    fastest = min((peer.compiled for peer in peers.values() if peer), default=None)
    for method in ("mopso", "em_mopso", "tv_mopso"):
        ours = measure("ours.search", case="zdt1", method=method, archive=100, runs=runs, **budget)
        yield row(work, f"jaxres {method}", ours, None)._replace(ratio=fastest and fastest / ours.compiled)


def reservoirs(quick: bool) -> Iterator[Row]:
    """Whole reservoir runs: median hypervolume as a share of that of `auto`'s front"""
    record = "real record" if dez_record() else "stand-in record"
    plans = [("dez", 60, 200, 500, 10), ("dez", 480, 200, 2000, 1), ("feitsui", None, 100, 500, 1)]
    for case, periods, population, generations, seeds in plans[::2] if quick else plans:
        generations, seeds = (10, 1) if quick else (generations, seeds)
        _check_peer_models(case, periods)
        plan = {"case": case, "periods": periods, "population": population, "generations": generations}
        work = f"dez, {periods} months, {record}" if periods else "feitsui, stand-in record"
        work += f", {population} x {generations:,}"
        best = measure("ours.search", **plan | {"method": "auto", "population": 100, "generations": None}, runs=1)
        share = _share_of(best.results[0])

        ours = measure("ours.search", method="nsga2", runs=max(seeds, 5), **plan)
        yield Row(work, "jaxres NSGA-II", ours, None, f"{share(ours):.4f}")
        reached = []
        for model in ("NumPy", "Numba")[: 1 if periods == 60 else 2]:
            if peer := measure("peer_searches.pymoo_reservoir", model=model.lower(), runs=seeds, **plan):
                reached.append((share(peer), peer.compiled))
                yield Row(work, f"pymoo, {model} model", peer, peer.compiled / ours.compiled, f"{share(peer):.4f}")
        if periods == 480 and reached:
            yield _time_to_reach(work, plan, share, *reached[0])


def _time_to_reach(
    work: str, plan: dict[str, Any], share: Callable[[Timing], float], target: float, seconds: float
) -> Row:
    """The shortest run of `auto`, in steps of about root two, that matches pymoo's hypervolume with a NumPy model."""
    for generations in (2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 256):
        auto = measure(
            "ours.search", **plan | {"method": "auto", "population": 100, "generations": generations}, runs=5
        )
        if share(auto) >= target:
            break
    name = f"jaxres auto, {generations} generations (ratio: pymoo's time over it)"
    return Row(work, name, auto, seconds / auto.compiled if share(auto) >= target else None, f"{share(auto):.4f}")


def _share_of(best: np.ndarray) -> Callable[[Timing], float]:
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    whole = hypervolume(best, reference)
    return lambda timing: float(np.median([hypervolume(cost, reference) for cost in timing.results])) / whole


def _check_peer_models(case: str, periods: int | None) -> None:
    import jax

    data = case_arrays(case, periods)
    x = np.random.default_rng(0).uniform(data["lower"], data["upper"], (16, len(data["lower"])))
    with jax.enable_x64():
        ours = np.asarray(load_case(case, periods).problem.evaluate(x).cost)
    np.testing.assert_allclose(getattr(numpy_models, case)(x, data), ours, rtol=1e-6)
    try:
        from experiments.benchmark import numba_models
    except ModuleNotFoundError:
        return
    np.testing.assert_allclose(getattr(numba_models, case)(x, data), ours, rtol=1e-6)


def scale(quick: bool) -> Iterator[Row]:
    """Scale: each ratio is to the row above"""
    searches = {"case": "zdt1", "method": "nsga2", "population": 100}
    series: list[tuple[str, str, dict[str, Any], str, tuple[int, ...]]] = [
        ("Simulator, 1,024 candidates", "ours.simulator", {"candidates": 1024}, "periods", (1476, 14_760)),
        ("Simulator, 1,024 candidates", "ours.simulator", {"candidates": 1024}, "sequences", (3, 30)),
        ("NSGA-II on ZDT1, 100", "ours.search", searches, "generations", (250, 2500)),
        ("Ranking and archiving, 2 objectives", "ours.ranking", {"objectives": 2}, "size", (500, 5000, 50_000)),
    ]
    for work, contender, fixed, varied, sizes in series[:1] if quick else series:
        previous = None
        for size in sizes:
            timing = measure(contender, runs=12, keep=0, **fixed, **{varied: size})
            yield Row(work, f"{varied} {size:,}", timing, previous and timing.compiled / previous.compiled)
            previous = timing
    large = [("zdt1", "nsga2"), ("zdt1", "em_mopso"), ("zdt1", "mopso"), ("dtlz2", "nsga2")]
    for case, method in () if quick else large:
        timing = measure("ours.search", case=case, method=method, population=50_000, generations=3, runs=2, keep=0)
        yield Row("Population 50,000, 3 generations", f"{method} on {case}", timing)
