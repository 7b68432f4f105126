import pytest

import jaxres
from tests.study.small_study import FLOW, STUDY


@pytest.fixture
def load(tmp_path):
    FLOW.rename("flow (m3/s)").rename_axis("date").to_csv(tmp_path / "flow.csv")

    def edited(*changes, more="", lake="", encoding="utf-8", **options):
        text = STUDY.replace("[[reservoir.demand]]", f"{lake}\n[[reservoir.demand]]") + more
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "dam.toml").write_text(text, encoding=encoding)
        return jaxres.load_study(tmp_path / "dam.toml", **options)

    return edited
