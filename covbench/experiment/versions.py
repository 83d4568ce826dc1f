"""The versions of the code that computes a study."""

import functools
import hashlib
from importlib import metadata
from pathlib import Path

import numpy as np

import covbench

_LIBRARIES = ("numpy", "scipy", "xarray", "joblib", "hydra-core")


@functools.cache
def versions() -> dict[str, str]:
    """Return what a run records."""
    return {"covbench": covbench.__version__} | {name: metadata.version(name) for name in _LIBRARIES}


def software() -> str:
    """Return what two processes must share if they are to give the same values."""
    return f"covbench {covbench.__version__} (code {_code_digest()}) and NumPy {np.__version__}"


@functools.cache
def _code_digest() -> str:
    """Hash the package's source, which can differ between two checkouts of one version."""
    texts = sorted(path.read_text(encoding="utf-8") for path in Path(covbench.__file__).parent.rglob("*.py"))
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:8]
