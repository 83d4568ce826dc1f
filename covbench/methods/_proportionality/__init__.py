"""The formulas behind `covbench.methods.proportionality`, by theme."""
