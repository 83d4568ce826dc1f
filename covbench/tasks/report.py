"""`task=report`: redraw what is made from a run's results, and write its tables as LaTeX."""

import json

from covbench._errors import InputError
from covbench.config.keys import Config
from covbench.experiment.results.files import is_unfinished
from covbench.tasks._shared.printing import print_files
from covbench.tasks._shared.workspace import Workspace, is_locked
from covbench.tasks.simulate.outputs import load_named_run, write_outputs
from covbench.tasks.simulate.printing import print_summary

_UNFINISHED = "This run is unfinished, and the report shows what it has so far."


def run(config: Config, workspace: Workspace) -> None:
    """Write into the run's own folder, and leave its `results.nc` as it is."""
    folder, dataset = load_named_run(config["run"], workspace)
    if is_locked(folder):
        raise InputError(f"run={folder} is in use by another run. Wait for it, or stop it.")
    if "alpha" in workspace.typed_keys and (dataset["alpha"] != config["alpha"]).any():
        raise InputError(
            f"alpha={config['alpha']} is not the run's level. Repeat the run's command with it and resume={folder}, "
            "which computes nothing anew."
        )
    if is_unfinished(folder):
        dataset.attrs["notes"] = json.dumps([_UNFINISHED, *json.loads(dataset.attrs["notes"])])
    summary, files = write_outputs(dataset, folder, latex=True)
    print_summary(dataset, summary, workspace)
    print_files(folder, files, workspace)
