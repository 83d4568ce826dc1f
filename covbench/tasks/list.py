"""`task=list`: print the catalogue of tests."""

from rich.padding import Padding
from rich.text import Text

from covbench._errors import check_choice
from covbench.config.keys import Config
from covbench.methods._catalogue import catalogue_rows
from covbench.methods._core.declaration import HYPOTHESES
from covbench.tasks._shared.workspace import Workspace

_FACTS = {
    "domain": "Needs",
    "assumptions": "Assumes",
    "aimed_at": "Aimed at",
    "caveat": "Beware",
    "citation": "Source",
}


def run(config: Config, workspace: Workspace) -> None:
    """Print every test, or those of `tests.hypothesis`."""
    chosen = config["tests"].get("hypothesis")
    for hypothesis in HYPOTHESES if chosen is None else [check_choice("tests.hypothesis", chosen, HYPOTHESES)]:
        rows = [row for row in catalogue_rows() if row["hypothesis"] == hypothesis]
        workspace.out.rule(f"tests={hypothesis}: {len(rows)} tests", align="left")
        for row in rows:
            wide = "p may exceed n" if row["wide"] else "p may not exceed n"
            workspace.out.print(Text.assemble((str(row["name"]), "bold"), f"  ({hypothesis}; {wide})"))
            for key, title in _FACTS.items():
                if row[key]:
                    workspace.out.print(Padding(Text(f"{title}: {row[key]}"), (0, 0, 0, 4), expand=False))
            workspace.say("")
