"""Built-in studies, each a study file in this folder, and test functions in `jaxres.cases.functions`."""

from pathlib import Path

__all__ = ["case_names", "case_path"]
_FOLDER = Path(__file__).parent


def case_names() -> list[str]:
    """List the built-in reservoir studies.

    Returns:
        Their names, for `jaxres.load_study` and `jaxres.run`.
    """
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def case_path(name: str) -> Path:
    """Find the study file of a built-in case.

    Args:
        name: one of `case_names()`.

    Returns:
        The file's path, inside the installed package.
    """
    return _FOLDER / f"{name}.toml"
