"""A Griffe extension for the reference: signatures that decorators make, and doctests that have no heading."""

import inspect
import re
import textwrap
from typing import Any

import griffe


class Signatures(griffe.Extension):
    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Give a pytree dataclass the constructor that it has at run time."""
        makers = {decorator.callable_path.rpartition(".")[2] for decorator in cls.decorators}
        if "__init__" in cls.members or not makers & {"record", "settings_class"}:
            return
        parameters = griffe.Parameters(griffe.Parameter("self", kind=griffe.ParameterKind.positional_or_keyword))
        for name, found in inspect.signature(griffe.dynamic_import(cls.path)).parameters.items():
            default = None if found.default is found.empty else repr(found.default)
            kind, annotation = griffe.ParameterKind[found.kind.name.lower()], cls.all_members[name].annotation
            parameters.add(griffe.Parameter(name, annotation=annotation, kind=kind, default=default))
        cls.set_member("__init__", griffe.Function("__init__", parameters=parameters, returns="None"))

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Head a bare doctest with "Examples:", since Markdown would take it for a quotation."""
        if obj.docstring and (bare := re.search(r"^>>> .*", obj.docstring.value, re.MULTILINE | re.DOTALL)):
            obj.docstring.value = f"{obj.docstring.value[: bare.start()]}Examples:\n{textwrap.indent(bare[0], '    ')}"
