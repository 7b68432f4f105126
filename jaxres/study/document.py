"""From a study file's bytes to its checked contents, with messages that name the place."""

import codecs
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.study.schema import FORMAT, StudyFile
from jaxres.version import __version__

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def read_document(path: Path) -> dict[str, Any]:
    """A study file as plain TOML data."""
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.FILE_BYTES // 10**6} MB. Move long series to files.")
    content = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        if "\0" in text:
            hint = "Save the file as UTF-8."
        elif "\N{LEFT DOUBLE QUOTATION MARK}" in text or "\N{RIGHT DOUBLE QUOTATION MARK}" in text:
            hint = "Replace curly quotes with straight ones."
        else:
            hint = "Text and quantities go in quotes, and a Windows path in single quotes."
        raise InputError(f"it is not valid TOML: {error}. {hint}") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be a study file.") from None


def checked(document: dict[str, Any]) -> StudyFile:
    version = document.get("format")
    if not isinstance(version, int):
        raise InputError(f"it has no format version. Put `format = {FORMAT}`, without quotes, on its first line.")
    if version != FORMAT:
        raise InputError(f"its format is {version!r}, and jaxres {__version__} reads format {FORMAT}. Upgrade jaxres.")
    try:
        return StudyFile.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(_explain(first, document)) from None


def _explain(error: Mapping[str, Any], document: dict[str, Any]) -> str:
    steps: list[str] = []
    section: type[BaseModel] | None = StudyFile
    value: Any = document
    location = error["loc"][:-1] if error["type"] in ("extra_forbidden", "missing") else error["loc"]
    for key in location:
        if isinstance(key, int) and isinstance(value, list):
            value = value[key]
            name = value.get("name") if isinstance(value, dict) else None
            steps[-1] += f" '{name}'" if isinstance(name, str) else f" {key + 1}"
        elif isinstance(value, dict) and isinstance(key, str) and key in value:
            steps.append(key)
            field = section.model_fields.get(key) if section else None
            # The keys of a table such as [signals] are the user's own, and each holds the same kind of section.
            value, section = value[key], _section_in(field.annotation) if field else section
    key = error["loc"][-1] if error["loc"] else ""
    if error["type"] == "extra_forbidden":
        cause = f"there is no key '{key}'. {suggest(str(key), section.model_fields if section else ())}"
    elif error["type"] == "missing":
        cause = f"`{key}` is missing. Add it." if isinstance(key, str) else "it has too few entries."
    elif error["type"] == "literal_error":
        choices = error["ctx"]["expected"].split("'")[1::2]
        cause = f"it cannot be {error['input']!r}. {suggest(str(error['input']), choices)}"
    elif error["type"] == "list_type" and isinstance(value, dict):
        heading = ".".join(step for step in location if isinstance(step, str))
        cause = f"write its heading with double brackets, as [[{heading}]]."
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        shown = "" if isinstance(error["input"], dict | list) else f", not {error['input']!r}"
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}{shown}.".replace("input should", "it should", 1)
    return f"{', '.join(steps)}: {cause}" if steps else cause


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
