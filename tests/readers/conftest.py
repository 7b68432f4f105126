import pytest

from jaxres.readers import ReadOptions, read_series


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read it."""

    def save_and_read(content, *, kind="volume", **options):
        path = tmp_path / "gauge.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, ReadOptions(**options), kind=kind)

    return save_and_read
