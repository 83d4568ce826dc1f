"""`task=atlas`: every test over many shapes, laws and alternatives."""

from functools import partial

from covbench._files import write_csv
from covbench.config.keys import Config
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.atlas.compute import STUDIES, check_resumable, compute_atlas
from covbench.tasks.atlas.figures import plot_atlas_powers, plot_atlas_sizes
from covbench.tasks.atlas.plan import AtlasStudy, plan_atlas


def prepare(config: Config, workspace: Workspace) -> Work:
    """Plan the studies, and hold them against what the folder has."""
    entries = plan_atlas(config)
    if workspace.resuming:
        check_resumable(entries, workspace.folder)
    return partial(_run, entries, workspace)


def _run(entries: list[AtlasStudy], workspace: Workspace) -> None:
    """Run each study into a folder of its own, then write `atlas.csv` and the heat maps."""
    folder = workspace.folder
    workspace.announce(f"Running {len(entries)} studies in {folder}")
    with workspace.resumable():
        table = compute_atlas(entries, workspace)
        write_csv(folder / "atlas.csv", table)
        figures = []
        for hypothesis, rows in table.groupby("hypothesis", sort=False):
            figures += save_figure(plot_atlas_sizes(rows, entries[0].study.alpha), folder / f"{hypothesis}_size")
            figures += save_figure(plot_atlas_powers(rows), folder / f"{hypothesis}_power")
    workspace.list_files(folder, ["atlas.csv", *(path.name for path in figures), f"{STUDIES}/"])
