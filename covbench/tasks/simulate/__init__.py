"""A study of size and power, and what is made from its results."""
