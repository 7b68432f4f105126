import numpy as np
import pytest

import jaxres
from experiments import folsom, powell_mead, real_studies


def test_folsom_replays_its_observed_storage_and_makes_about_its_published_energy(data, tmp_path):
    years = folsom.replayed_years(real_studies.whole_record(real_studies.write_study("folsom", data, tmp_path)), data)
    simulated, summed = folsom.errors(years).values()
    assert len(years) == 61 and (simulated <= 0.01).mean() >= 0.85
    assert (simulated[summed <= 0.01] <= 0.01).all()
    assert folsom.mean_energy(years) == pytest.approx(folsom.PUBLISHED_ENERGY, rel=0.1)


@pytest.mark.slow
def test_folsoms_policies_that_pass_the_design_floods_are_safe_in_the_held_out_years(data, tmp_path):
    path = real_studies.write_study("folsom", data, tmp_path)
    saved = jaxres.run(path, tmp_path / "run", generations=200, report=False, progress=False)
    safe = saved.objectives[:, 1] <= folsom.SAFE_RELEASE
    assert safe.sum() >= 30 and (saved.validation[safe, 1] <= folsom.SAFE_RELEASE).mean() >= 0.9
    assert folsom.turns(saved) == 2


def test_powell_replays_its_observed_storage_but_for_evaporation_and_its_banks(data, tmp_path):
    study = real_studies.whole_record(real_studies.write_study("powell_mead", data, tmp_path))
    errors, banks = powell_mead.errors(
        powell_mead.replayed_years(study, data), study.model.system.reservoirs[0].capacity
    )
    plain, _, explained = map(np.median, errors.values())
    assert plain < 0.02 and explained < plain / 3 and 0 < banks < 0.1
    assert (study.model.inflow[..., 1] < 0).sum() == 133
    assert powell_mead.share_that_arrives(data) == pytest.approx(0.73, abs=0.005)
