import os
import warnings


def fragile(x, y):
    if len(x) == 8 and os.path.exists("stop"):  # noqa: PTH110 - the saved runs record this source
        raise KeyboardInterrupt
    if x[0, 0] > 1:
        raise ValueError("too large")
    if x[0, 0] < -1:
        warnings.warn("rather small", stacklevel=1)
    return 1 / (1 + y[0, 0] ** 2)
