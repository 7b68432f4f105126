"""The page's text, from its assets and its data."""

import base64
import hashlib
import html
import json
from importlib import resources
from string import Template
from typing import Any

# A page's scripts share one scope. The last starts the page.
_BASICS = ("data", "format", "dom", "plot", "timeline")
_FRONT = ("front", "choice", "scatter", "cube", "parallel", "polygon", "panel", "tradeoff")
_SOLUTION = ("series", "map", "downloads", "operation", "policy", "evidence", "stress")
SCRIPTS = (*_BASICS, *_FRONT, *_SOLUTION, "main")
PLAN_SCRIPTS = (*_BASICS, "plan")


def page(payload: dict[str, Any], scripts: tuple[str, ...] = SCRIPTS) -> str:
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in scripts)
    style = _asset("style.css")
    return Template(_asset("page.html")).substitute(
        title=html.escape(payload["run"]["study"]),
        # With no "<" in it, nothing that a user has named can end the element.
        data=json.dumps(payload, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        style=style,
        script_hash=_hash(script),
        style_hash=_hash(style),
    )


def _asset(name: str) -> str:
    return (resources.files("jaxres.report.explorer") / "assets" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
