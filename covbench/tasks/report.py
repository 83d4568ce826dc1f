"""`task=report`: redraw what is made from a run's results, in the layout that `report` asks for."""

import json

from covbench._errors import InputError
from covbench.config.keys import Config, default_config
from covbench.experiment.results.files import is_unfinished
from covbench.tasks import Work
from covbench.tasks._shared.locks import is_locked
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import load_named_run, write_outputs
from covbench.tasks.simulate.printing import console_summary

_UNFINISHED = "This run is unfinished, and the report shows what it has so far."


def prepare(config: Config, workspace: Workspace) -> Work:
    """Read the run."""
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
    # The run's own layout, with whatever this command or its experiment file says.
    usual = default_config()["report"]
    written = {
        key.split(".")[1] for key in (*workspace.typed_keys, *workspace.keys_in_files) if key.startswith("report.")
    }
    report = json.loads(dataset.attrs["config"]).get("report", {})
    report |= {key: value for key, value in config["report"].items() if value != usual[key] or key in written}

    def run() -> None:
        """Write into the run's own folder, and leave its `results.nc` as it is."""
        results, files = write_outputs(dataset, folder, report, only=config["only"], in_full=True)
        workspace.show(*console_summary(results))
        workspace.list_files(folder, files)

    return run
