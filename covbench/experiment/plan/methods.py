"""Read `tests.methods`: shipped tests, users' own, and either of them calibrated."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from covbench._errors import MOST_DRAWS, InputError, check_count, check_flag
from covbench.config.keys import as_list, check_keys
from covbench.experiment.own_code.child import timed
from covbench.experiment.own_code.dependencies import Dependencies
from covbench.experiment.own_code.importer import Target, check_call, find_target
from covbench.experiment.own_code.isolation import Isolated
from covbench.experiment.seeds import stream_key
from covbench.experiment.workers import Runner
from covbench.methods._calibration.calibrated import Calibrated, calibrated
from covbench.methods._catalogue import HYPOTHESES, family, find, find_calibration, find_hypothesis
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.declaration import Declaration, ShippedTest, matrices, own_draws
from covbench.methods._core.function import declaration_of
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.own import OwnTest
from covbench.methods._core.procedure import Data, Generators, Procedure
from covbench.methods._core.sampling import SamplingDesign

_OTHER_FAMILY = ", or set tests.hypothesis to one with as many samples"
_OWN_KEYS = ("name", "_target_", "label", "calibration", "batch")


@dataclass(frozen=True)
class Method:
    """One entry of `tests.methods`, with every default filled in."""

    label: str
    name: str  # of the test behind the label; it also names the test's random stream
    test: Procedure  # without its calibration
    options: Mapping[str, Any] = field(default_factory=dict)
    calibrated: Calibrated | None = None  # holds the calibration and the draws
    given: tuple[str, ...] = field(default=(), compare=False)  # the options that the entry itself sets

    @property
    def procedure(self) -> Procedure:
        """The test as it was asked for."""
        return self.calibrated or self.test

    def guarded(self, runner: Runner, place: Hashable, procedure: Procedure | None = None) -> Procedure:
        """Return the procedure to call. A user's own test runs in a process apart, and may be given up in a `place`."""
        procedure = procedure or self.procedure
        if isinstance(self.test, OwnTarget) and runner.isolate:
            return Isolated(procedure, self.test.target.study_token, place, runner.test_timeout)
        return procedure

    def to_json(self) -> dict[str, Any]:
        """Return the method as a run saves it."""
        own = self.test if isinstance(self.test, OwnTarget) else None
        saved: dict[str, Any] = {"_target_": self.name, "batch": own.batch} if own else {"name": self.name}
        saved["options"] = dict(self.options)
        if self.calibrated:
            request = self.calibrated.request
            saved["resampling"] = {"calibration": self.calibrated.calibration.name, "draws": request.draws}
            saved["resampling"] |= request.design.as_options() if request.design.is_series else {}
            if own_draws(self.test):
                del saved["options"]["draws"]
        if own and own.dependencies:
            saved["dependencies"] = own.dependencies
        return saved | {"fingerprint": own.target.fingerprint if own else ""}


@dataclass(frozen=True)
class OwnTarget:
    """A `Procedure` for a user's function that is imported in the process that calls it."""

    target: Target
    options: Mapping[str, Any]
    batch: bool
    dependencies: Dependencies  # as they were when the study was planned

    def load(self) -> OwnTest:
        """Return the test, ready to call."""
        return OwnTest(timed(self.target.load()), self.options, self.batch)

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why the function cannot be called, or None."""
        return self.load().why_not(sizes, p, has_rows)

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Call the function for each sample of a batch."""
        return self.load().evaluate(data, generators)


def read_hypothesis(tests: Any, default: Hypothesis) -> Hypothesis:
    """Return `tests.hypothesis`; if it is not set, the first family, from `default` on, that has the tests."""
    check_keys("tests", tests, ["hypothesis", "methods"])
    if tests.get("hypothesis") is not None:
        return find_hypothesis("tests.hypothesis", tests["hypothesis"])
    entries = as_list(tests.get("methods"))
    given = [each.get("name", _function(each)) if isinstance(each, dict) else each for each in entries]
    given = [f"{it.hypothesis}.{it.name}" if (it := declaration_of(each)) else each for each in given]
    names = [name for name in given if isinstance(name, str) and name != "all"]
    written = [found for name in names if (found := HYPOTHESES.get(name.partition(".")[0]))]
    plain = {name for name in names if "." not in name}
    first_owners = [
        each
        for each in HYPOTHESES.values()
        if not any(family(each)[name].yields_name for name in plain & family(each).keys())
    ]
    ordered = (*written, default, *first_owners, *HYPOTHESES.values())
    return next((each for each in ordered if family(each).keys() >= plain), default)


def read_methods(entries: object, hypothesis: Hypothesis, seed: int, groups: int = 1) -> tuple[Method, ...]:
    """Return the methods that the entries describe; the entry `all` stands for the whole family."""
    listed = [each for entry in as_list(entries) for each in (family(hypothesis) if entry == "all" else [entry])]
    if not listed:
        raise InputError("tests.methods is empty. Name at least one test; task=list shows them all.")
    methods = []
    for entry in listed:
        try:
            methods.append(_read_method(entry, hypothesis, seed, groups))
        except InputError as error:
            raise InputError(f"tests.methods: {error}") from None
    labels = [method.label for method in methods]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"tests.methods has {label} twice. Remove one, or give each a label of its own.")
    return tuple(methods)


def _read_method(entry: object, hypothesis: Hypothesis, seed: int, groups: int) -> Method:
    """Return the method for one entry: a name, or a mapping."""
    values = {"name": entry} if isinstance(entry, str) else {"_target_": entry} if callable(entry) else entry
    if not isinstance(values, dict) or ("name" in values) == ("_target_" in values):
        raise InputError(f"{entry} must be a test's name, or a mapping with either name or _target_.")
    options = {str(key): value for key, value in values.items() if key not in _OWN_KEYS}
    calibration = (
        None
        if values.get("calibration") is None
        else find_calibration("calibration", values["calibration"], hypothesis)
    )
    draws = check_count("draws", options.pop("draws", calibration.draws), limit=MOST_DRAWS) if calibration else 0
    design = SamplingDesign.from_options(options, bool(calibration and calibration.for_series))
    name, test = _read_test(values, options, hypothesis, groups)
    null_seed = stream_key(seed, "null law", name)
    resampled = calibrated(test, calibration, draws, hypothesis.leaves_free, design, null_seed) if calibration else None
    options = options | {key: value for key, value in design.as_options().items() if value}
    label = values.get("label")
    if isinstance(label, bool | float):  # YAML has turned No into False, or 1.10 into 1.1
        raise InputError(f"label={label} was not read as text. Put the label in quotes.")
    label = _default_label(name, options | _row_counts(test), calibration) if label is None else str(label)
    if not label.strip() or any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in label):
        raise InputError(f"label={label!r} must be one line of visible text.")
    return Method(label, name, test, test.options, resampled, tuple(options))


def _read_test(
    values: Mapping[str, Any], options: dict[str, Any], hypothesis: Hypothesis, groups: int
) -> tuple[str, ShippedTest | OwnTarget]:
    if "name" in values:
        declaration = _find_shipped(values["name"], hypothesis)
    else:
        target = find_target("_target_", values["_target_"])
        found = declaration_of(target.load())
        if found is None:
            batch = check_flag("batch", values.get("batch", False))
            check_call("_target_", target, array_names(max(hypothesis.samples, groups)), options, _OTHER_FAMILY)
            return target.name, OwnTarget(target, options, batch, target.dependencies(options))
        declaration = _find_shipped(f"{found.hypothesis}.{found.name}", hypothesis)
    prefix = "" if declaration.hypothesis == hypothesis else f"{declaration.hypothesis}."
    return prefix + declaration.name, declaration.bind(options)


def array_names(count: int) -> list[str]:
    """Return what to call the arrays that a test gets."""
    return ["x", "y", *(f"group{number}" for number in range(3, count + 1))][:count]


def _find_shipped(name: object, hypothesis: Hypothesis) -> Declaration:
    """Find a test of this family, or one written as family.name that takes as many samples."""
    other, _, short = str(name).partition(".")
    if str(name) in HYPOTHESES:
        raise InputError(f"{name} is a family, not a test. Choose it with tests={name}.")
    if other not in HYPOTHESES:
        return find(hypothesis, name)
    if not hypothesis.can_borrow(HYPOTHESES[other]):
        raise InputError(
            f"{name} takes another number of samples than a {hypothesis} test. Set tests.hypothesis={other}."
        )
    return find(HYPOTHESES[other], short)


def _row_counts(test: ShippedTest | OwnTarget) -> dict[str, str]:
    """Return what a label says of each matrix, which would be too long to show."""
    return {key: f"{len(rows)} {key}" for key, rows in matrices(test).items()}


def _default_label(name: str, options: Mapping[str, Any], calibration: Calibration | None) -> str:
    details = [value if isinstance(value, str) else f"{key}={value}" for key, value in options.items()]
    details += [calibration.name] if calibration else []
    short = name.rpartition(".")[2]
    return f"{short} ({', '.join(details)})" if details else short


def _function(entry: Mapping[str, Any]) -> object:
    return entry.get("_target_") if callable(entry.get("_target_")) else None
