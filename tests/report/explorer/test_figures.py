"""The matplotlib pictures and the pandas frames, against the run's own numbers."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxres import InputError, report
from jaxres.pareto import l2_compromise, polygon_coordinates
from jaxres.problem import Labels
from jaxres.report.convergence import convergence
from jaxres.runner.result import Front, Snapshot
from tests.report.saved_runs import NAMES


def axes(**options):
    return Figure().add_subplot(**options)


def lines(ax):
    ax.figure.draw_without_rendering()
    return {line.get_label(): line for line in ax.lines}


def test_a_fronts_pictures_draw_its_points_and_the_compromise(run_with):
    front, weights = run_with(4).front(), [1, 2, 3, 4]
    best = l2_compromise(front.cost, weights).best
    flat = report.plot_front(front, axes(), objectives=[NAMES[3], 1], weights=weights)
    assert np.array_equal(lines(flat)["front"].get_xydata(), front.objectives[:, [3, 1]])
    assert np.array_equal(lines(flat)["best compromise"].get_xydata()[0], front.objectives[best, [3, 1]])
    assert flat.get_ylabel() == "=1+1 (GWh/year), higher is better"
    deep = report.plot_front(front, axes(projection="3d"))
    assert np.array_equal(np.transpose(lines(deep)["front"].get_data_3d()), front.objectives[:, :3])
    assert np.array_equal(
        lines(report.plot_polygon(front, axes()))["front"].get_xydata(), polygon_coordinates(front.cost)
    )
    heights = np.array(report.plot_parallel(front, axes()).collections[0].get_segments())[:, :, 1]
    assert np.array_equal(heights.argmax(axis=0), front.cost.argmin(axis=0))


def test_storage_and_releases_are_the_simulations(run_with):
    run = run_with(2)
    x = run.front().x[3]
    series = report.series_frame(run.study, x)
    drawn = lines(report.plot_storage(run.study, x, axes()))
    np.testing.assert_allclose(drawn["storage"].get_ydata(), [40, *series["storage (hm3)"]], atol=1e-4)
    assert drawn["curve 1"].get_ydata()[0] == pytest.approx(x[run.labels.variables.index("curve1[Jan]")])
    drawn = lines(report.plot_releases(run.study, x, axes()))
    released = series["release (hm3)"] + series["withdrawal (hm3)"]
    np.testing.assert_allclose(drawn["released and withdrawn"].get_ydata()[:-1], released, atol=1e-4)


def test_performance_equals_a_count_by_hand(run_with):
    run = run_with(2)
    front = run.front()
    series, figures = report.series_frame(run.study, front.x[-1]), report.performance_frame(run.study, front.x).iloc[-1]
    demand = series["@town demand (hm3)"].to_numpy()
    shortage = demand - series["@town delivery (hm3)"].to_numpy()
    spells = [list(spell) for fails, spell in itertools.groupby(shortage, lambda short: short > 1e-3) if fails]
    days = run.study.model.system.calendar.days
    expected = {
        "time-based reliability": 1 - sum(map(len, spells)) / 48,
        "volumetric reliability": 1 - shortage.sum() / demand.sum(),
        "resilience": len(spells) / sum(map(len, spells)),
        "vulnerability (hm3)": np.mean([max(spell) for spell in spells]),
        "mean energy (GWh/year)": front.objectives[-1, 1],
        "firm energy (GWh/year)": series["energy (GWh)"].to_numpy().reshape(4, 12).sum(axis=1).min(),
        "spill (hm3/year)": series["spill (hm3)"].sum() / 4,
        "flood peak (m3/s)": ((series["release (hm3)"] + series["spill (hm3)"]) * 1e6 / (86_400 * days)).max(),
    }
    assert figures.to_dict() == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_a_runs_frame_has_every_row_by_seed_and_solution(run_with):
    run = run_with(2)
    frame = report.run_frame(run)
    row = np.flatnonzero((run.seed == 1) & (run.solution == 2))[0]
    assert frame.loc[(1, 2), "=1+1 (held out)"] == run.validation[row, 1]
    assert np.array_equal(frame[frame.on_front].sort_values(NAMES[0])[list(run.labels.variables)], run.front().x)


def test_convergence_of_one_objective_ends_at_the_seeds_best(run_with):
    run = run_with(1)
    drawn = lines(report.plot_convergence(run, axes()))["median"].get_xydata()
    assert drawn[-1] == pytest.approx([24 * 12, np.median(run.objectives)])


@pytest.mark.parametrize("count", [2, 6])
def test_convergence_is_the_share_of_the_final_hypervolume(count):
    labels = Labels(tuple("abcdef"[:count]), ("",) * count, (True,) * count, (), ())
    front = Front(np.zeros((1, 0)), np.ones((1, count)), np.zeros(1), labels)
    halfway = front.objectives - 0.55 * np.eye(count)[0]
    history = [Snapshot(1, 10, halfway[:0]), Snapshot(2, 20, halfway), Snapshot(3, 30, front.objectives)]
    np.testing.assert_allclose(convergence(front, [history]).values, [[np.nan, 0.5, 1]], atol=0.03)


def test_wrong_requests_say_what_is_wrong(run_with):
    run = run_with(2)
    front = run.front()
    for message, call in {
        "no objective 'power'": lambda: report.plot_front(front, axes(), objectives=[0, "power"]),
        "shows three": lambda: report.plot_front(front, axes(projection="3d")),
        "no reservoir 'sea'": lambda: report.plot_storage(run.study, front.x[0], axes(), reservoir="sea"),
        "from 1 to 1": lambda: report.plot_releases(run.study, front.x[0], axes(), sequence=2),
        "x has the shape": lambda: report.performance_frame(run.study, [1.0]),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
