"""The built-in cases: listing them, and copying one as a study file to edit."""

import os
from pathlib import Path

from jaxres.cases import case_names, case_path
from jaxres.cases.functions import FUNCTIONS
from jaxres.errors import InputError, suggest
from jaxres.study.data_files import file_tables
from jaxres.study.document import read_document
from jaxres.study.schema import FORMAT


def list_cases() -> dict[str, dict[str, str]]:
    """List what can be run by name. This is `jaxres cases`.

    Returns:
        The reservoir studies and the test functions, as two groups of descriptions by name.
    """
    return {
        "Reservoir studies": {name: read_document(case_path(name))["description"] for name in case_names()},
        "Test functions": {name: function.description for name, function in FUNCTIONS.items()},
    }


def new_study(file: str | os.PathLike[str] = "study.toml", case: str = "demo") -> list[Path]:
    """Write a commented, runnable study file, with its data beside it. This is `jaxres new`.

    Args:
        file: The study file to write, which must not exist. If it is just a case's name, that case is copied.
        case: The built-in case to start from.

    Returns:
        The study file, and then its data files.
    """
    file, known = Path(file), [*case_names(), *FUNCTIONS]
    if case not in known:
        raise InputError(f"There is no case '{case}'. {suggest(case, known)}")
    if case == "demo" and str(file) in known:
        case = str(file)
    file = file if file.suffix else file.with_name(f"{file.name}.toml")

    if case in FUNCTIONS:
        contents = {file: f'format = {FORMAT}\n# {FUNCTIONS[case].description}\nfunction = "{case}"\n'.encode()}
    else:
        source = case_path(case)
        data = {table["file"] for table in file_tables(read_document(source))}
        contents = {file.parent / name: (source.parent / name).read_bytes() for name in data}
        # Without a name of its own, the study is called after its file.
        contents[file] = source.read_bytes().replace(f'name = "{case}"\n'.encode(), b"", 1)
    for path, content in contents.items():
        if path.exists() and (path == file or path.read_bytes() != content):
            raise InputError(f"{path} exists already. Choose another name or folder, or remove it.")
    file.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(reversed(contents))
