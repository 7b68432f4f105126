"""`jaxres cases`: what can be run by name."""


def cases() -> None:
    """List the built-in studies and test functions."""
    from jaxres.cases import case_names, case_path
    from jaxres.cases.functions import FUNCTIONS
    from jaxres.study.document import read_document

    groups = {
        "Reservoir studies": {name: read_document(case_path(name))["description"] for name in case_names()},
        "Test functions": {name: function.description for name, function in FUNCTIONS.items()},
    }
    width = max(len(name) for group in groups.values() for name in group)
    for title, group in groups.items():
        print(title, *(f"  {name:{width}}  {description}" for name, description in group.items()), "", sep="\n")
    print("Run one with `jaxres run NAME --out DIR`, or copy it to edit with `jaxres new FILE --case NAME`.")
