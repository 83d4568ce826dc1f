"""`task=list`: print the catalogue of tests."""

from functools import partial

from covbench._report import Section, Text
from covbench.config.keys import Config
from covbench.methods._catalogue import HYPOTHESES, family, find_hypothesis
from covbench.methods._core.hypothesis import Hypothesis
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace


def prepare(config: Config, workspace: Workspace) -> Work:
    """Choose every family, or that of `tests.hypothesis`."""
    chosen = config["tests"].get("hypothesis")
    hypotheses = list(HYPOTHESES.values()) if chosen is None else [find_hypothesis("tests.hypothesis", chosen)]
    return partial(workspace.show, *map(_section, hypotheses))


def _section(hypothesis: Hypothesis) -> Section:
    blocks = []
    for name, test in family(hypothesis).items():
        domain = test.default.domain
        wide = "p may exceed n" if domain.allows_wide else "p may not exceed n"
        facts = {
            "Needs": domain.describe(hypothesis.is_one_sample),
            "Assumes": test.assumptions,
            "Aimed at": test.aimed_at,
            "Beware": test.caveat,
            "Source": test.citation,
        }
        blocks.append(Text(f"\n{name}  ({hypothesis}; {wide})", "answer"))
        blocks += [Text(f"{title}: {fact}", "item") for title, fact in facts.items() if fact]
    return Section(f"tests={hypothesis}: {len(family(hypothesis))} tests", blocks)
