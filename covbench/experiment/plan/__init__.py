"""Check a config and return a `Study`."""
