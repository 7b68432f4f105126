import numpy as np
import pandas
import pytest
from scipy import stats

import jaxres
from jaxres.errors import InputError
from jaxres.workflow.site import from_study

MONTHS = pandas.date_range("1981-01-01", periods=240, freq="MS", name="date")
RECORD = pandas.Series(np.random.default_rng(0).lognormal(1.7, 0.6, 240), MONTHS, name="flow (hm3)")
LATER = pandas.date_range("2040-07-01", periods=24, freq="MS", name="date")
MEMBERS = pandas.DataFrame(np.random.default_rng(1).uniform(1, 9, (24, 3)), LATER, ["a", "b", "c"])
HELD_OUT = ('step = "month"', 'step = "month"\nhold_out_years = 5')
EVENT = """[[constraint]]
measure = "peak"
of = "spill"
at_most = "9 hm3"
events = "big"
[[event]]
name = "big"
kind = "flood"
return_period = 100
duration = "1 month"
"""
ENSEMBLE = '[ensemble]\nmethod = "file"\ninflow = { file = "members.csv", unit = "hm3" }\n'
NO_RECORD = ('inflow = { file = "flow.csv" }', "")
JUNCTIONS = """[[junction]]
name = "weir"
inflow = { file = "flow.csv" }
[[junction]]
name = "brook"
inflow = { like = "weir", scale = 0.5 }
"""


@pytest.fixture
def load(load, tmp_path):
    RECORD.to_csv(tmp_path / "flow.csv")
    MEMBERS.to_csv(tmp_path / "members.csv")
    return load


@pytest.mark.parametrize("ensemble", ["", '[ensemble]\nmethod = "thomas-fiering"\nsequences = 2\n', ENSEMBLE])
def test_an_event_is_made_of_the_searched_years_alone(load, tmp_path, ensemble):
    study = load(*HELD_OUT, more=EVENT + ensemble)
    logs = np.log(RECORD[:180].resample("YS").max().to_numpy())
    peak = np.exp(stats.pearson3.ppf(0.99, stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1)))
    np.testing.assert_allclose(study.model.events["big"].inflow.max(axis=(1, 2)), [peak] * 5)
    assert "constraint 1 must also pass 'big'" in study.notices[-1] and f"{peak:.3g} hm3" in study.notices[-1]
    assert not study.model.objectives[0].events and not study.held_out_model.events
    np.testing.assert_allclose(study.held_out_model.inflow[0, :, 0], RECORD[180:])

    RECORD.mask(MONTHS.year > 1995, 999.0).to_csv(tmp_path / "flow.csv")
    again = load(*HELD_OUT, more=EVENT + ensemble)
    np.testing.assert_array_equal(again.model.events["big"].inflow, study.model.events["big"].inflow)


def test_events_stay_out_of_what_cannot_use_them(load):
    study = load(more=EVENT)
    assert not study.foresight_problem().fn.events and study.baseline.model.events
    site = from_study(study, None, jaxres.ReadOptions(), None, None, None)
    assert "'big'" in study.notices[-1] and "'big'" not in " ".join(site.notices)
    assert not jaxres.Study.of(study.model, held_out=study.model).held_out_model.events
    assert load(more=EVENT, periods=120).model.events
    short = load('"1 month"', '"18 months"', more=EVENT, periods=120)
    assert not short.model.events and "too few years" in short.notices[-1]
    assert "'big' has no effect" in load('events = "big"', "", more=EVENT).notices[-1]


@pytest.mark.parametrize("changes", [HELD_OUT, NO_RECORD])
def test_members_come_from_a_file_on_their_own_dates(load, tmp_path, changes):
    study = load(*changes, more=ENSEMBLE)
    np.testing.assert_allclose(study.model.inflow[..., 0], MEMBERS.T)
    assert study.dates[0] == LATER[0] and study.model.system.calendar.season[0] == 6
    np.testing.assert_allclose(study.model.system.reservoirs[0].demands[0].volume, 0.1728 * LATER.days_in_month)
    np.testing.assert_array_equal(jaxres.load_study(study.save(tmp_path / "copy")).model.inflow, study.model.inflow)
    replaced = load(*changes, more=ENSEMBLE, inflow=RECORD[:36])
    np.testing.assert_allclose(replaced.model.inflow[..., 0], [RECORD[:36]])


def test_a_basins_members_are_paired_by_name(load, tmp_path):
    (2 * MEMBERS[["c", "a", "b"]]).to_csv(tmp_path / "weir.csv")
    files = 'inflow.lake = { file = "members.csv", unit = "hm3" }\ninflow.weir = { file = "weir.csv", unit = "hm3" }'
    study = load(more=f'{JUNCTIONS}[ensemble]\nmethod = "file"\nyears = 1\n{files}\n[climate]\nmean = 0.5')
    np.testing.assert_allclose(study.model.inflow, MEMBERS[:12].T.to_numpy()[..., None] * [0.5, 1, 0.5])


def test_members_that_overlap_the_held_out_years_get_a_notice(load, tmp_path):
    MEMBERS.set_axis(MONTHS[170:194]).to_csv(tmp_path / "members.csv")
    assert "overlap the held-out years" in load(*HELD_OUT, more=ENSEMBLE).notices[-1]


@pytest.mark.parametrize(
    ("more", "changes", "message"),
    [
        (EVENT, ('events = "big"', 'events = "bog"'), "constraint 1: events: there is no event 'bog'.*big"),
        (EVENT, ('"1 month"', '"3 days"'), "event 'big': duration: '3 days' is 0.0986 periods of one month"),
        (EVENT, ('"1 month"', "3"), "event 'big', duration: 3 has no unit"),
        (EVENT, (HELD_OUT[0], "hold_out_years = 12"), "event 'big': .*at least 10 whole years, and there are 8"),
        (EVENT, ('of = "spill"', 'of = "spill"\nabove = { file = "flow.csv" }'), "`above` must be the same every"),
        (EVENT + ENSEMBLE, NO_RECORD, r"reservoir 'lake': \[\[event\]\] needs its record"),
        (ENSEMBLE, ('"file"', '"bootstrap"'), "ensemble: `inflow` does not apply to the method 'bootstrap'"),
        ('[ensemble]\nmethod = "file"', (), "needs its members"),
        (ENSEMBLE + "years = 3", (), "ensemble: `years` is 3, and the members have only 2"),
        (ENSEMBLE, (', unit = "hm3" }\n', " }\n"), "ensemble: .*members.csv, member 'a': .* has no unit"),
        (JUNCTIONS + ENSEMBLE, (), "ensemble: inflow: say whose it is"),
        (JUNCTIONS + ENSEMBLE, ('inflow = { file = "mem', 'inflow.lake = { file = "mem'), "'weir' has a record and no"),
    ],
)
def test_a_fault_is_refused_with_its_place(load, more, changes, message):
    with pytest.raises(InputError, match=message):
        load(*changes, more=more)
