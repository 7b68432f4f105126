import jaxres
from jaxres.workflow.methods import resolved_settings


def test_a_study_may_hold_settings_for_one_method_and_flags_win():
    study = jaxres.load_study("dez")
    assert resolved_settings(study, "nsga2", {})["mating"] == "neighbours"
    assert resolved_settings(study, "nsga2", {"mating": "random"})["mating"] == "random"
    assert "mating" not in resolved_settings(study, "em-mopso", {})
