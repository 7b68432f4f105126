"""Built-in studies, each a study file in this folder, and test functions in `jaxres.cases.functions`."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def case_names() -> list[str]:
    """The built-in reservoir studies."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def case_path(name: str) -> Path:
    return _FOLDER / f"{name}.toml"
