"""Look over a finished table, whatever its format, for what cannot be measurements."""
