"""Studies: from a config to a plan, a run, its stored results and their summary."""
