"""The figures and numbers of the scikit-covtest paper."""
