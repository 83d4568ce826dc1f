"""The calls from Python that run a task, each in a module that loads only what it needs."""
