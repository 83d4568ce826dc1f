"""The smallest n with a given power."""
