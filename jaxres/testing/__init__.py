"""The conformance test that every built-in method passes, to run on a method of your own."""

from jaxres.testing.conformance import check_optimizer

__all__ = ["check_optimizer"]
