"""Check a built manual: it shows every public name and field, and loads nothing from another host."""

import re
import sys
from importlib import import_module
from pathlib import Path

LOADED = r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import\s)["']?((?:https?:)?//[^"')\s]+)"""

site = Path(sys.argv[1])
pages = {path.stem: path.read_text(encoding="utf-8") for path in site.glob("reference/*.html")}
entries = [entry for text in pages.values() for entry in text.split("<h2 ")]
faults = [] if pages else ["The site has no reference."]

for module, text in pages.items():
    if "<blockquote>" in text:
        faults.append(f"A doctest in {module} is shown as a quotation. Its heading must be 'Examples:'.")
    for name in import_module(module).__all__:
        if not re.search(rf'id="{module}.{name}(-alias)?"', text):
            faults.append(f"The page of {module} lacks {name}.")
        thing = getattr(import_module(module), name)
        for field in getattr(thing, "_fields", ()):
            start = f'id="{thing.__module__}.{name}"'
            if not any(entry.startswith(start) and f">{field}</" in entry for entry in entries):
                faults.append(f"The reference lacks {name}.{field}.")

for path in [*site.rglob("*.html"), *site.rglob("*.css")]:
    faults += [f"{path.name} loads {address}." for address in re.findall(LOADED, path.read_text(encoding="utf-8"))]

sys.exit("\n".join(faults) or None)
