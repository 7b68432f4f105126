import re
import tomllib
from pathlib import Path

from jaxres.cases import case_path


def test_the_manual_builds_the_built_in_basin():
    page = (Path(__file__).parents[2] / "docs" / "basins.md").read_text(encoding="utf-8")
    steps = tomllib.loads("\n".join(re.findall(r"^```toml\n(.*?)^```", page, re.DOTALL | re.MULTILINE)))
    case = tomllib.loads(case_path("valley").read_text(encoding="utf-8"))
    assert steps == {key: value for key, value in case.items() if not isinstance(value, str | int)}
