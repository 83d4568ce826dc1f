"""The formulas behind `covbench.methods.two_sample`, by theme."""
