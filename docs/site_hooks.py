"""MkDocs hooks that write the reference from each public module's `__all__`, and show the examples' scripts.

The packages export names lazily, which no reading of the source can follow. So the modules are imported to learn where
each name is defined, and mkdocstrings then reads its docstring there.
"""

import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page


def on_files(files: Files, config: MkDocsConfig) -> Files:
    modules = _public_modules(config)
    for module in modules:
        entries = [_entry(module, name, modules) for name in import_module(module).__all__]
        text = "\n\n".join([f"# {module}", inspect.getdoc(import_module(module)) or "", *entries])
        files.append(File.generated(config, f"reference/{module}.md", content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if page.file.src_uri == "api.md":
        return _with_links(markdown, _public_modules(config))

    def with_script(link: re.Match[str]) -> str:
        script = Path(config.docs_dir, page.file.src_uri).with_name(link[1])
        return f"{link[0]}\n\n```python\n{script.read_text(encoding='utf-8')}```"

    return re.sub(r"^The script is \[.*\]\((\w+\.py)\)\.$", with_script, markdown, flags=re.MULTILINE)


def _public_modules(config: MkDocsConfig) -> list[str]:
    return re.findall(r"reference/([\w.]+)\.md", str(config.nav))


def _entry(module: str, name: str, modules: list[str]) -> str:
    path, home, source = f"{module}.{name}", _home(module, name, modules), _source(module, name)
    if home != module:
        anchor = f"{path}-alias" if source == path else path  # mkdocstrings anchors the source's own path
        return f"## `{name}` {{#{anchor}}}\n\nThis is [`{home}.{name}`][{home}.{name}]."
    anchor = f"[](){{#{path}}}\n\n" * (source != path)
    return f"{anchor}::: {source}\n    options:\n      heading: {path}\n      toc_label: {name}"


def _home(module: str, name: str, modules: list[str]) -> str:
    """Where a name with several public paths is described: in `jaxres`, or else in the package that defines it."""
    thing, source = getattr(import_module(module), name), _source(module, name)
    offering = [each for each in modules if name in import_module(each).__all__]
    offering = [each for each in offering if getattr(import_module(each), name) is thing]
    return min(offering, key=lambda each: (each != "jaxres", not source.startswith(f"{each}.")))


def _source(module: str, name: str) -> str:
    thing = getattr(import_module(module), name)
    if callable(thing):
        return f"{thing.__module__}.{thing.__name__}"
    # A constant does not know its module, but that module annotates it.
    ours = [each for key, each in sys.modules.items() if key.startswith("jaxres.") and vars(each).get(name) is thing]
    return next(f"{each.__name__}.{name}" for each in ours if name in inspect.get_annotations(each))


def _with_links(markdown: str, modules: list[str]) -> str:
    """Make each public name and module in backticks a link to the reference."""
    targets = {name: f"[{module}.{name}]" for module in reversed(modules) for name in import_module(module).__all__}
    targets |= {module: f"(reference/{module}.md)" for module in modules}
    return re.sub(
        r"`([\w.]+)`", lambda code: f"[{code[0]}]{targets[code[1]]}" if code[1] in targets else code[0], markdown
    )
