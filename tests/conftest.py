import os
from pathlib import Path

import jax
import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real records, which is not part of the project."""
    folder = Path(os.environ.get("JAXRES_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no real records at {folder}: set JAXRES_DATA"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield
