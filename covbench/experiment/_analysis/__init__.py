"""Test a user's own data, and say which p-value to believe."""

from covbench.experiment._analysis._api import analyze

__all__ = ["analyze"]
