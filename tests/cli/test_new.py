import pytest

import jaxres
from jaxres.cases import case_names
from jaxres.cli.cases import cases
from jaxres.cli.new import new


@pytest.mark.parametrize("case", [*case_names(), "kita"])
def test_every_case_is_listed_and_can_be_copied(tmp_path, capsys, case):
    cases()
    assert f"  {case} " in capsys.readouterr().out
    new(tmp_path / "mine" / "dam.toml", case)
    study = jaxres.load_study(tmp_path / "mine" / "dam.toml")
    assert study.name == "dam" and study.problem.labels == jaxres.load_study(case).problem.labels


def test_the_design_drought_of_a_new_study_can_be_switched_on(tmp_path):
    new(tmp_path / "dam.toml")
    before, mark, after = (tmp_path / "dam.toml").read_text().partition("# [[event]]")
    (tmp_path / "dam.toml").write_text(before + f"\n{mark}{after}".replace("\n# ", "\n"))
    assert jaxres.load_study(tmp_path / "dam.toml").model.constraints[1].events[0].name == "design drought"


@pytest.mark.parametrize("existing", ["dam.toml", "flat-brook.csv"])
def test_nothing_is_overwritten(tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(jaxres.InputError, match="exists already"):
        new(tmp_path / "dam.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
