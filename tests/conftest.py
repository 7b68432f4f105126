import os
import signal
import tempfile
from pathlib import Path

import jax
import pytest

from jaxres.backend.programs import SOON


def pytest_configure(config):
    # Compiling is most of the tests' time, and these flags save a quarter of it. Tests that need XLA's usual settings
    # start a process without them.
    os.environ.setdefault("XLA_FLAGS", " ".join(f"--{name}={value}".lower() for name, value in SOON.items()))
    # Many tests compile the same program. Each worker has its own cache, so none reads what another is writing.
    cache = tempfile.TemporaryDirectory(prefix="jaxres-tests-")
    config.add_cleanup(cache.cleanup)
    for name, value in (("jax_compilation_cache_dir", cache.name), ("jax_persistent_cache_min_compile_time_secs", 0)):
        jax.config.update(name, value)
    # A shell has its background jobs ignore Ctrl-C, and some tests press it.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that drive a browser, start many processes or compile a whole plan are slow as a group."""
    files = ("test_resume.py", "test_operating.py", "test_examples.py", "test_stored_checkpoints.py")
    for item in items:
        if item.path.name in files or item.path.parent.name == "explorer":
            item.add_marker(pytest.mark.slow)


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
