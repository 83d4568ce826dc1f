"""Read `tests.methods`: shipped tests, users' own, and either of them calibrated."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from covbench._errors import InputError, check_choice, check_count, check_flag
from covbench.config.keys import Config, check_keys
from covbench.experiment.own_code.importer import Target, check_call, find_target
from covbench.experiment.seeds import stream_key
from covbench.methods._calibration.schemes import Calibrated, check_method
from covbench.methods._catalogue import family, find
from covbench.methods._core.declaration import HYPOTHESES, ONE_SAMPLE, Declaration
from covbench.methods._core.function import declaration_of
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.own import OwnTest
from covbench.methods._core.procedure import Data, Generators, Procedure

_DEFAULT_DRAWS = {"monte_carlo": 9999}
_RESAMPLING_DRAWS = 999
_OTHER_FAMILY = ", or set tests.hypothesis to one with as many samples"
_OWN_KEYS = ("name", "_target_", "label", "calibration", "batch")


@dataclass(frozen=True)
class Method:
    """One entry of `tests.methods`."""

    label: str
    procedure: Procedure
    definition: Mapping[str, Any]  # the entry with every default filled in, less its label
    fingerprint: str = ""  # of the source of a user's own test

    @property
    def name(self) -> str:
        """The test behind the label, which also names its random stream."""
        return str(self.definition.get("name") or self.definition["_target_"])


@dataclass(frozen=True)
class OwnTarget:
    """A `Procedure` for a user's function that is imported in the process that calls it."""

    target: Target
    options: Mapping[str, Any]
    batch: bool

    def load(self) -> OwnTest:
        """Return the test, ready to call."""
        return OwnTest(self.target.load(), self.options, self.batch)

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why the function cannot be called, or None."""
        return self.load().why_not(sizes, p, has_rows)

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Call the function for each sample of a batch."""
        return self.load().evaluate(data, generators)


def read_hypothesis(config: Config, default: str) -> str:
    """Return `tests.hypothesis`; if it is not set, the first family, from `default` on, that has the tests."""
    check_keys("tests", config["tests"], ["hypothesis", "methods"], required=False)
    hypothesis = config["tests"].get("hypothesis")
    if hypothesis is not None:
        return check_choice("tests.hypothesis", hypothesis, HYPOTHESES)
    entries = config["tests"].get("methods")
    given = [each.get("name") if isinstance(each, dict) else each for each in _as_list(entries)]
    names = [name for name in given if isinstance(name, str) and name != "all"]
    written = [name.partition(".")[0] for name in names if name.partition(".")[0] in HYPOTHESES]
    plain = {name for name in names if "." not in name}
    return next((each for each in (*written, default, *HYPOTHESES) if family(each).keys() >= plain), default)


def read_methods(entries: object, hypothesis: str, seed: int) -> tuple[Method, ...]:
    """Return the methods that the entries describe; the entry `all` stands for the whole family."""
    listed = [each for entry in _as_list(entries) for each in (family(hypothesis) if entry == "all" else [entry])]
    if not listed:
        raise InputError("tests.methods is empty. Name at least one test; task=list shows them all.")
    methods = []
    for entry in listed:
        try:
            methods.append(read_method(entry, hypothesis, seed))
        except InputError as error:
            raise InputError(f"tests.methods: {error}") from None
    labels = [method.label for method in methods]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"tests.methods has {label} twice. Remove one, or give each a label of its own.")
    return tuple(methods)


def read_method(entry: object, hypothesis: str, seed: int) -> Method:
    """Return the method for one entry: a name, or a mapping."""
    values = {"name": entry} if isinstance(entry, str) else entry
    if not isinstance(values, dict) or ("name" in values) == ("_target_" in values):
        raise InputError(f"{entry} must be a test's name, or a mapping with either name or _target_.")
    options = {str(key): value for key, value in values.items() if key not in _OWN_KEYS}
    calibration = values.get("calibration")
    resampling = {}
    if calibration is not None:
        check_method(calibration, hypothesis)
        draws = options.pop("draws", _DEFAULT_DRAWS.get(calibration, _RESAMPLING_DRAWS))
        resampling = {"calibration": calibration, "draws": check_count("draws", draws)}
    procedure, definition, fingerprint = _read_test(values, options, hypothesis)
    name = definition.get("name") or definition["_target_"]
    if calibration is not None:
        null_seed = stream_key(seed, "null law", name)
        procedure = Calibrated(procedure, hypothesis, calibration, resampling["draws"], null_seed)
    label = values.get("label")
    if isinstance(label, bool | float):  # YAML has turned No into False, or 1.10 into 1.1
        raise InputError(f"label={label} was not read as text. Put the label in quotes.")
    label = _default_label(name, options, calibration) if label is None else str(label)
    if not label.strip() or any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in label):
        raise InputError(f"label={label!r} must be one line of visible text.")
    return Method(label, procedure, definition | ({"resampling": resampling} if resampling else {}), fingerprint)


def entry_of(label: str, definition: Mapping[str, Any]) -> dict[str, Any]:
    """Return an entry from which `read_method` builds the same method again."""
    head = {key: definition[key] for key in ("name", "_target_", "batch") if key in definition}
    return {**head, "label": label, **definition["options"], **definition.get("resampling", {})}


def _read_test(
    values: Mapping[str, Any], options: dict[str, Any], hypothesis: str
) -> tuple[Procedure, dict[str, Any], str]:
    if "name" in values:
        declaration = _find_shipped(values["name"], hypothesis)
    else:
        target = find_target("_target_", values["_target_"])
        found = declaration_of(target.load())
        if found is None:
            batch = check_flag("batch", values.get("batch", False))
            check_call("_target_", target, "x" if hypothesis in ONE_SAMPLE else "xy", options, _OTHER_FAMILY)
            definition = {"_target_": target.name, "batch": batch, "options": options}
            return OwnTarget(target, options, batch), definition, target.fingerprint
        declaration = _find_shipped(f"{found.hypothesis}.{found.name}", hypothesis)
    test = declaration.bind(options)
    prefix = "" if declaration.hypothesis == hypothesis else f"{declaration.hypothesis}."
    return test, {"name": prefix + declaration.name, "options": dict(test.options)}, ""


def _find_shipped(name: object, hypothesis: str) -> Declaration:
    """Find a test of this family, or one written as family.name that takes as many samples."""
    other, _, short = str(name).partition(".")
    if name in HYPOTHESES:
        raise InputError(f"{name} is a family, not a test. Choose it with tests={name}.")
    if other not in HYPOTHESES:
        return find(hypothesis, name)
    if (other in ONE_SAMPLE) != (hypothesis in ONE_SAMPLE):
        raise InputError(
            f"{name} takes another number of samples than a {hypothesis} test. Set tests.hypothesis={other}."
        )
    return find(other, short)


def _default_label(name: str, options: Mapping[str, Any], calibration: str | None) -> str:
    details = [value if isinstance(value, str) else f"{key}={value}" for key, value in options.items()]
    details += [calibration] if calibration else []
    short = name.rpartition(".")[2]
    return f"{short} ({', '.join(details)})" if details else short


def _as_list(entries: object) -> list[Any]:
    return entries if isinstance(entries, list) else [] if entries is None else [entries]
