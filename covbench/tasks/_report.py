"""`task=report`: redraw what is made from a run's results, and write its tables as LaTeX."""

import json

from covbench._errors import InputError
from covbench.experiment._compose import Config
from covbench.experiment._journal import journal_files
from covbench.plotting._latex import write_latex
from covbench.plotting._results import Results
from covbench.tasks._outputs import load_named_run, print_files, write_outputs
from covbench.tasks._printing import print_summary
from covbench.tasks._workspace import Workspace, is_locked

_UNFINISHED = "This run is unfinished, and the report shows what it has so far."


def run(config: Config, workspace: Workspace) -> None:
    """Write into the run's own folder, and leave its `results.nc` as it is."""
    folder, dataset = load_named_run(config, workspace)
    if is_locked(folder):
        raise InputError(f"run={folder} is in use by another run. Wait for it, or stop it.")
    if journal_files(folder):
        dataset.attrs["notes"] = json.dumps([_UNFINISHED, *json.loads(dataset.attrs["notes"])])
    summary, files = write_outputs(dataset, folder)
    tables = write_latex(Results.of(dataset, summary), folder)
    print_summary(dataset, summary, workspace)
    print_files(folder, [*files, *(path.name for path in tables)], workspace)
