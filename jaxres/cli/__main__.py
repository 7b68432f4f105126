"""`python -m jaxres.cli` is the `jaxres` command."""

from jaxres.cli import main

main()
