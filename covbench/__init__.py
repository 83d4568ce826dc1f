"""Covariance tests, and the simulations that say which of them to trust."""

from covbench._errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError"]
