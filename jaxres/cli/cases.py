"""`jaxres cases`: what can be run by name."""

from jaxres import workflow


def cases() -> None:
    """List the built-in studies and test functions."""
    groups = workflow.list_cases()
    width = max(len(name) for group in groups.values() for name in group)
    for title, group in groups.items():
        print(title, *(f"  {name:{width}}  {description}" for name, description in group.items()), "", sep="\n")
    print("Run one with `jaxres run NAME --out DIR`, or copy it to edit with `jaxres new FILE --case NAME`.")
