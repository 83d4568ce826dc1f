"""Test a user's own data, and say which p-value to believe."""
