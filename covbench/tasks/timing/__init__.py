"""Run time against n and p."""
