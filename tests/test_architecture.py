import subprocess
import sys

import pytest

LIBRARY = ["methods", "multiplicity", "simulation", "diagnostics", "datasets"]


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )


def test_importing_the_package_loads_no_dependency():
    assert not {"numpy", "hydra", "pandas"} & modules_after("import covbench")


def test_the_library_needs_none_of_the_benchmark():
    loaded = modules_after("\n".join(f"import covbench.{name}" for name in LIBRARY))
    assert not {"hydra", "xarray", "matplotlib", "scipy.stats", "covbench.experiment", "covbench.plotting"} & loaded


@pytest.mark.usefixtures("folder")
def test_the_main_command_avoids_the_slow_imports():
    loaded = modules_after("from covbench.cli.main import execute\nexecute(['+experiment=identity_power'])")
    assert "covbench.tasks.simulate.task" in loaded
    assert not {"scipy.stats", "matplotlib.pyplot", "distributed"} & loaded
