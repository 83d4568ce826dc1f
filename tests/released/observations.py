"""What a user's program can see of covbench, through the public interface alone.

Each function turns one case, a line of text, into plain values. `record.py` saves them from a release.
"""

import importlib
import inspect
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from commands import succeed
from scipy.signal import lfilter

import covbench
from covbench import datasets, diagnostics, effects, methods, multiplicity, simulation

HERE = Path(__file__).parent
SAVED = HERE.parent / "saved"
# Sentences may be reworded, and recommendations may improve.
_WORDS = {"verdict", "reason", "warning", "note", "features", "recommended"}
_WORDS |= {"sentence", "recommendation", "cautions", "dependence_finding", "notes"}


def furnish():
    """Put the files that the cases name into the working folder."""
    shutil.copy(HERE / "mine.py", ".")
    shutil.copytree(HERE / "theirs", ".", dirs_exist_ok=True)
    for name in ("iris.csv", "wine.csv"):
        shutil.copy(HERE.parent / "reference" / name, ".")


def names(module):
    return list(importlib.import_module(module).__all__)


def parameters(path):
    """Return the name, kind and default of each parameter; for a class, its public attributes too."""
    module, _, name = path.rpartition(".")
    exported = getattr(importlib.import_module(module), name)
    if inspect.isclass(exported) and issubclass(exported, Exception | dict):
        found = []
    else:
        found = inspect.signature(exported).parameters.values()
    described = {
        "parameters": [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]
    }
    if inspect.isclass(exported):
        described["attributes"] = [each for each in vars(exported) if not each.startswith("_")]
        described["bases"] = [base.__name__ for base in exported.__mro__[1:]]
    return described


def config(overrides):
    return yaml.safe_load(succeed(*overrides.split(), "--cfg", "job").out)


def study(overrides):
    """Return each test's first two replicates and its last, for the first n and p of each scenario."""
    dataset = covbench.run(*overrides.split(), "runner.n_jobs=1").isel(n=0, p=0, replicate=[0, 1, -1])
    return {
        test: {name: dataset[name].sel(test=test).values.ravel().tolist() for name in ("stat", "p_value")}
        for test in dataset["test"].values.tolist()
    }


def command(arguments):
    """Return the numbers and labels in the table that a command writes."""
    table, *overrides = arguments.split()
    if "task=scan" in overrides and "tests.methods" not in arguments:
        overrides.append("tests.methods=srivastava_2007")  # the default of the first release, before a safer one
    succeed(*overrides, "hydra.run.dir=out")
    found = read_values(Path("out", table))
    shutil.rmtree("out")
    return found


def read_values(path):
    """Return a table's pinned columns. Of an analysis, only the plain tests: its recommendation may improve."""
    table = pd.read_csv(path)
    if path.name == "tests.csv":
        return _plain_tests(table)
    return _pinned(table)


def _pinned(table):
    return {name: table[name].tolist() for name in table if name not in _WORDS and table[name].notna().any()}


def analysis(expression):
    return _plain_tests(eval(expression, _namespace()))


def named_analysis(expression):
    """Return every number of an analysis whose test and calibration are named, and the keys of its attrs."""
    table = eval(expression, _namespace())
    attrs = {key: None if key in _WORDS else value for key, value in table.attrs.items()}
    attrs |= {name: _pinned(pd.DataFrame(attrs[name])) for name in ("pairs", "effects", "entries")}
    return {"table": _pinned(table), "attrs": attrs}


def _plain_tests(table):
    values = table.set_index("test")[["stat", "p_value"]].dropna().sort_index()
    return {"columns": dict.fromkeys(table.columns), "tests": {name: list(row) for name, *row in values.itertuples()}}


def call(expression):
    return _plain(eval(expression, _namespace()))


def family(case):
    """Return the hypothesis that a bare test name selects, in a study or in an analysis."""
    place, name = case.split()
    if place == "study":
        return covbench.run(f"tests.methods=[{name}]", "grid.n=20", "grid.p=3", "replicates=1").attrs["hypothesis"]
    options = {"one_sample": {}, "sigma0": {"sigma0": np.eye(4)}, "groups": {"group": np.arange(40) % 2}}[place]
    return covbench.analyze(_namespace()["y"], tests=name, draws=19, replicates=0, **options).attrs["hypothesis"]


def order(hypothesis):
    """Return the `test` axis of a whole family."""
    return covbench.run(f"tests={hypothesis}", "grid.n=4", "grid.p=2", "replicates=1")["test"].values.tolist()


def _namespace():
    # Data that owe nothing to a generator, so that a case changes only if covbench's own draws do.
    rows, species = datasets.load_iris()
    wide = np.sin(np.arange(44 * 60.0) ** 2).reshape(44, 60)
    mine = {}
    exec((HERE / "mine.py").read_text(encoding="utf-8"), mine)
    data = {"x": rows[50:80], "y": rows[100:140], "z": rows[:25], "u": wide[:20], "v": wide[20:]}
    # Series with a short memory, and so with blocks to choose.
    data["s"], data["t"] = np.split(lfilter([1], [1, -0.6], wide.reshape(-1, 4), axis=0), [300])
    packages = (methods, simulation, diagnostics, effects, multiplicity)
    public = {name: getattr(each, name) for each in packages for name in each.__all__}
    return mine | public | data | {"np": np, "covbench": covbench, "iris": rows, "species": species}


def _plain(value):
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    return np.asarray(value).tolist()
