"""One module for each `task=`, with a function `run(config, workspace)`."""
