"""`task=analyze`: test a user's file, and lead with the p-value that can be believed."""

from collections.abc import Sequence
from functools import partial

from covbench._analysis import report
from covbench._analysis.files import save
from covbench._analysis.run import find_answer
from covbench._analysis.samples import Samples, build_samples, default_hypothesis
from covbench._analysis.settings import Settings
from covbench._errors import InputError, check_flag
from covbench.config.keys import Config
from covbench.datasets._table import read_input
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.experiment.progress import step
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace


def prepare(config: Config, workspace: Workspace) -> Work:
    """Read the file, and check the question that is asked of it."""
    keys, tests = dict(config["analyze"]), config["tests"]
    if config["first_set"] is not None:
        raise InputError("first_set is for a study. Name the columns of the second set, as analyze.second_set=[A,B].")
    if config["runner"].get("test_timeout") is not None:
        raise InputError(
            "runner.test_timeout does not apply to task=analyze, which calls each test itself. Leave it out."
        )
    show_all = check_flag("analyze.show_all", keys.pop("show_all"))
    settings = Settings.take(keys, config["alpha"], config["seed"])
    parameters = {name: value for name, value in keys.items() if value is not None}
    with step(workspace.log, "Reading the file"):
        table = read_input(config["input"])
        hypothesis = read_hypothesis(tests, default_hypothesis(table, parameters))
        is_named = tests.get("hypothesis") is not None and hypothesis.is_one_sample
        samples = build_samples(table, hypothesis, parameters, is_named or config["input"]["groups"] is not None)
    methods = read_methods(entries := tests.get("methods", "all"), hypothesis, settings.seed)
    return partial(_run, samples, methods, settings, show_all or entries != "all", workspace)


def _run(samples: Samples, methods: Sequence[Method], settings: Settings, show_all: bool, workspace: Workspace) -> None:
    """Print each part of the answer as soon as it is known, and then write the files."""
    workspace.say(*samples.notes)
    answer = find_answer(samples, methods, settings, workspace.log)
    workspace.show(report.conclusion(answer))
    workspace.show(*report.follow_up(answer))
    workspace.show(report.other_tests(answer, show_all))
    workspace.list_files(workspace.folder, save(answer, workspace.folder, workspace.command))
