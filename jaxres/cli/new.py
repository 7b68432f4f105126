"""`jaxres new`: a study file to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from jaxres.errors import InputError, suggest


def new(
    file: Annotated[Path, typer.Argument(help="The study file to write, such as my-dam.toml.")] = Path("study.toml"),
    case: Annotated[str, typer.Option(help="The built-in case to start from. `jaxres cases` lists them.")] = "demo",
) -> None:
    """Write a commented, runnable study file, with its data beside it."""
    from jaxres.cases import case_names, case_path
    from jaxres.cases.functions import FUNCTIONS
    from jaxres.study.data_files import file_tables
    from jaxres.study.document import read_document
    from jaxres.study.schema import FORMAT

    known = [*case_names(), *FUNCTIONS]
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
    print(f"Wrote {', '.join(map(str, reversed(contents)))}.")
    print(f"Edit it, then: jaxres run {shlex.quote(str(file))} --out {shlex.quote(file.stem + '-run')}")
