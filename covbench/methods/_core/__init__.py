"""What every family of tests is built from."""
