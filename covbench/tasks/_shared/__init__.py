"""The folder, the console and the page of a task."""
