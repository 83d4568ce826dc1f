"""The path of long studies: twins of the draws and of their summaries, compiled by Numba."""
