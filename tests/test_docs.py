"""Every example in the README and the manual runs, each page in a folder and a namespace of its own."""

import doctest
import importlib
import pkgutil
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import jaxres
from jaxres.cli import COMMANDS, main
from tests.public_api import MODULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROSE = [ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs" / "examples").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


# The tutorial needs a downloaded file, so it has a test of its own.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(text_of(page)) and page.stem != "tutorial"],
    ids=lambda page: page.stem,
)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__main__"}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml" and code.startswith("format"):
            Path("example.toml").write_text(code, encoding="utf-8")
            problem = jaxres.load_study("example.toml").problem
            assert problem.evaluate(problem.upper[None]).valid.all()
        elif language == "sh":
            for command in re.findall(r"(?:^|&& )jaxres ([^&\n]*)", code.replace("\\\n", " "), re.MULTILINE):
                with pytest.raises(SystemExit) as ended:
                    main(shlex.split(command, comments=True))
                assert not ended.value.code, command


@pytest.mark.slow
def test_examples_in_docstrings_run():
    modules = [
        module.name for module in pkgutil.walk_packages(jaxres.__path__, "jaxres.") if "__main__" not in module.name
    ]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in modules]
    assert sum(outcome.attempted for outcome in outcomes) > 0 == sum(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("page", [*PAGES, *PROSE], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or page.relative_to(ROOT).as_posix() in text_of(PAGES[0])


def test_the_reference_covers_every_public_module_and_command():
    api, cli = text_of(ROOT / "docs" / "api.md"), text_of(ROOT / "docs" / "cli.md")
    assert re.findall(r"reference/(jaxres[\w.]*)\.md", text_of(ROOT / "mkdocs.yml")) == list(MODULES)
    assert [module for module in MODULES if f"`{module}`" not in api] == []
    assert [command for command in COMMANDS if f"`jaxres {command}" not in cli] == []


def test_the_version_is_the_same_everywhere():
    assert tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["version"] == jaxres.__version__
    assert f"\nversion: {jaxres.__version__}\n" in text_of(ROOT / "CITATION.cff")
    assert f"\n## {jaxres.__version__}\n" in text_of(ROOT / "docs" / "changelog.md")
