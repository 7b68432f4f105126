import dataclasses

import numpy as np

import jaxres
from jaxres.hydrology import make_calendar


def test_dates_baseline_and_held_out_years_follow_a_replaced_model():
    demo = jaxres.load_study("demo")
    system = demo.model.system.during(slice(24), make_calendar("month", "2031-01", 24))
    model = dataclasses.replace(demo.model, system=system, inflow=demo.model.inflow[:, :24])
    for study in (demo, jaxres.Study.of(demo.model, held_out=demo.held_out_model)):
        changed = dataclasses.replace(study, model=model)
        assert len(changed.dates) == 24 and changed.dates[0] == np.datetime64("2031-01-01")
        assert changed.baseline.model.system is system
        assert changed.held_out_model is None and changed.held_out_dates is None
        assert dataclasses.replace(changed, name="again").notices == changed.notices != study.notices
    both = dataclasses.replace(demo, model=model, held_out_model=model, baseline=None)
    assert np.array_equal(both.held_out_dates, both.dates) and both.baseline is None
