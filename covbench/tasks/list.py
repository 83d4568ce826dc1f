"""`task=list`: print the catalogue of tests."""

from rich.padding import Padding
from rich.text import Text

from covbench.config.keys import Config
from covbench.methods._catalogue import HYPOTHESES, family, find_hypothesis
from covbench.tasks._shared.workspace import Workspace


def run(config: Config, workspace: Workspace) -> None:
    """Print every test, or those of `tests.hypothesis`."""
    chosen = config["tests"].get("hypothesis")
    for hypothesis in HYPOTHESES.values() if chosen is None else [find_hypothesis("tests.hypothesis", chosen)]:
        workspace.out.rule(f"tests={hypothesis}: {len(family(hypothesis))} tests", align="left")
        for name, test in family(hypothesis).items():
            domain = test.default.domain
            wide = "p may exceed n" if domain.allows_wide else "p may not exceed n"
            workspace.out.print(Text.assemble((name, "bold"), f"  ({hypothesis}; {wide})"))
            facts = {
                "Needs": domain.describe(hypothesis.is_one_sample),
                "Assumes": test.assumptions,
                "Aimed at": test.aimed_at,
                "Beware": test.caveat,
                "Source": test.citation,
            }
            for title, fact in facts.items():
                if fact:
                    workspace.out.print(Padding(Text(f"{title}: {fact}"), (0, 0, 0, 4), expand=False))
            workspace.say("")
