"""Check a built manual: it shows every public name and field, and loads nothing from another host."""

import re
import sys
from importlib import import_module
from pathlib import Path

site = Path(sys.argv[1])
faults = []
for page in sorted(site.glob("reference/*.html")):
    text, module = page.read_text(encoding="utf-8"), import_module(page.stem)
    for name in module.__all__:
        if f'id="{page.stem}.{name}"' not in text and f'id="{page.stem}.{name}-alias"' not in text:
            faults.append(f"{page.name} lacks {name}")
        if re.search(rf"\b{re.escape(page.stem)}\.{name}</(span|code)>", text) and f">{name}</code><a" not in text:
            fields = getattr(getattr(module, name), "_fields", ())
            faults += [f"{page.name} lacks {name}.{field}" for field in fields if f"<code>{field}</code>" not in text]

LOADED = r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import\s)["']?((?:https?:)?//[^"')\s]+)"""
for path in [*site.rglob("*.html"), *site.rglob("*.css")]:
    faults += [f"{path.name} loads {address}" for address in re.findall(LOADED, path.read_text(encoding="utf-8"))]

if not (site / "reference" / "jaxres.html").exists():
    faults.append("The site has no reference.")
sys.exit("\n".join(faults) or None)
