"""The rules of docs/contributing.md, checked on the source and on what Python loads."""

import ast
import graphlib
from pathlib import Path

import pytest
from commands import in_new_process

import covbench
from covbench.methods._catalogue import CALIBRATIONS, HYPOTHESES
from covbench.tasks import TASKS

PACKAGE = Path(covbench.__file__).parent
SAVED_RUN = Path(__file__).parent / "saved" / "release_0_1_0" / "sweep"
LIBRARY = ["methods", "effects", "multiplicity", "simulation", "diagnostics", "datasets"]
LAYERS = [
    "__main__",
    "cli",
    "_api",
    "tasks",
    "_analysis",
    "plotting",
    "experiment",
    "config",
]  # and below them, the library
ENGINE = ["run", "plan", "draw", "results"]  # and below them, the rest of `experiment`
BETWEEN_TASKS = {("paper", "scan"), ("report", "simulate"), ("replay", "simulate")}

TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports():
    """Yield each file with the dotted name of each thing it imports, inside functions too."""
    for file, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                for alias in node.names:
                    yield file, tuple(".".join(filter(None, [getattr(node, "module", ""), alias.name])).split("."))


# The top `__init__` names the public functions for type checkers, and loads none of them.
OWN_IMPORTS = [
    (file, name[1:]) for file, name in imports() if name[0] == "covbench" and name[1:] and file != ("__init__",)
]


def depth(layers, name):
    return layers.index(name) if name in layers else len(layers)


def within(package):
    return [(file[1], name[1]) for file, name in OWN_IMPORTS if file[0] == name[0] == package]


def test_imports_run_down():
    assert [(file, name) for file, name in OWN_IMPORTS if depth(LAYERS, file[0]) > depth(LAYERS, name[0])] == []


def test_imports_run_down_within_the_engine():
    assert [(a, b) for a, b in within("experiment") if depth(ENGINE, a) > depth(ENGINE, b)] == []


def test_no_imports_run_in_a_circle():
    def module(name):
        return next(each for each in (name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__")) if each in TREES)

    needs = {}
    for file, name in OWN_IMPORTS:
        needs.setdefault(file, set()).add(module(name) if name != ("__version__",) else ("__init__",))
    graphlib.TopologicalSorter({file: others - {file} for file, others in needs.items()}).prepare()


def test_the_length_of_a_block_is_known_only_to_the_sampling_design_and_the_entry_points():
    naming = {file for file, tree in TREES.items() if "block_length" in ast.unparse(tree)}
    entry_points = {("_analysis", "result"), ("methods", "_calibration", "api"), ("tasks", "__init__")}
    assert naming - entry_points == {("methods", "_core", "sampling")}


def test_plotting_takes_only_results_from_the_engine():
    assert {name[1] for file, name in OWN_IMPORTS if file[0] == "plotting" and name[0] == "experiment"} == {"results"}


def test_tasks_borrow_only_from_their_relatives():
    assert {(a, b) for a, b in within("tasks") if a != b and b in TASKS} <= BETWEEN_TASKS


def test_only_the_config_and_the_command_line_import_hydra():
    assert {file[0] for file, name in imports() if name[0] in ("hydra", "omegaconf")} == {"cli", "config"}


def test_hydra_is_used_through_its_public_modules():
    assert [name for _, name in imports() if name[0] == "hydra" and any(each[0] == "_" for each in name)] == []


def test_no_file_imports_a_private_name_of_another():
    private = [(file, name) for file, name in OWN_IMPORTS if name[-1].startswith("_")]
    assert [(file, name) for file, name in private if name not in TREES and (*name, "__init__") not in TREES] == []


def test_only_public_packages_mark_their_private_files():
    for *folders, stem in TREES:
        is_public = not folders or (
            folders[0] in [*LIBRARY, "plotting"] and not any(each.startswith("_") for each in folders)
        )
        if not stem.startswith("__") and stem not in ("fdr", "fwer"):
            assert stem.startswith("_") == is_public, (*folders, stem)


def compared(tree):
    """Yield each string and each name that a comparison or a `case` holds."""
    for node in ast.walk(tree):
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        for side in [node.value] if isinstance(node, ast.MatchValue) else sides:
            for part in getattr(side, "elts", [side]):
                yield (
                    getattr(part, "value", None) if isinstance(part, ast.Constant) else getattr(part, "id", "").lower()
                )


@pytest.fixture(scope="module")
def comparisons():
    return {file: set(compared(tree)) for file, tree in TREES.items()}


@pytest.mark.parametrize(
    ("name", "home"), [*((name, name) for name in HYPOTHESES), *((name, "_calibration") for name in CALIBRATIONS)]
)
def test_a_hypothesis_or_a_calibration_is_compared_only_at_home(name, home, comparisons):
    assert [file for file, names in comparisons.items() if file[:2] != ("methods", home) and name in names] == []


def modules_after(code):
    return set(in_new_process(f"import sys\n{code}\nprint(*sys.modules)").out.split())


def test_importing_the_package_loads_no_dependency():
    assert not {"numpy", "hydra", "pandas"} & modules_after("import covbench")


def test_the_library_needs_none_of_the_benchmark():
    loaded = modules_after("\n".join(f"import covbench.{name}" for name in LIBRARY))
    assert (
        not {"hydra", "xarray", "numba", "matplotlib", "scipy.stats", "covbench.experiment", "covbench.plotting"}
        & loaded
    )


def test_a_picture_of_an_array_needs_no_dataset():
    assert "xarray" not in modules_after("from covbench.plotting import plot_matrix, plot_pvalue_qq")


@pytest.mark.extended
def test_reading_results_and_analysing_data_load_no_hydra():
    loaded = modules_after(
        f"import covbench\ncovbench.summarize(covbench.load({str(SAVED_RUN)!r}))\n"
        "covbench.analyze(*covbench.datasets.load_iris(), replicates=0)"
    )
    assert not {"hydra", "omegaconf"} & loaded


@pytest.mark.extended
@pytest.mark.usefixtures("folder")
def test_the_main_command_avoids_the_slow_imports():
    loaded = modules_after("from covbench.cli.main import execute\nexecute(['+experiment=identity_power'])")
    assert "covbench.tasks.simulate.task" in loaded
    assert not {"scipy.stats", "matplotlib.pyplot", "distributed", "numba"} & loaded
