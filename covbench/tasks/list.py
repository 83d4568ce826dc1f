"""`task=list`: print the catalogue of tests."""

from functools import partial

from rich.padding import Padding
from rich.text import Text

from covbench.config.keys import Config
from covbench.methods._catalogue import HYPOTHESES, family, find_hypothesis
from covbench.methods._core.hypothesis import Hypothesis
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace


def prepare(config: Config, workspace: Workspace) -> Work:
    """Choose every family, or that of `tests.hypothesis`."""
    chosen = config["tests"].get("hypothesis")
    hypotheses = list(HYPOTHESES.values()) if chosen is None else [find_hypothesis("tests.hypothesis", chosen)]
    return partial(_run, hypotheses, workspace)


def _run(hypotheses: list[Hypothesis], workspace: Workspace) -> None:
    for hypothesis in hypotheses:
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
