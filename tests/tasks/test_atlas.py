from pathlib import Path

import pandas as pd
import pytest
from commands import refused, succeed

import covbench
from covbench.config.compose import compose_config
from covbench.methods._catalogue import declarations
from covbench.tasks.atlas import plan

PUBLISHED = pd.read_csv(Path(__file__).parents[2] / "docs" / "atlas" / "atlas.csv")


@pytest.fixture
def corner(folder, monkeypatch):
    """The overrides of an atlas that has one family, one shape and one law."""
    monkeypatch.setattr(plan, "SHAPES", {"low": plan.SHAPES["low"]})
    monkeypatch.setattr(plan, "LAWS", {"gaussian": plan.LAWS["gaussian"]})
    return "+experiment=atlas", "tests=sphericity", "runner.n_jobs=1"


def test_the_command_writes_its_table_and_figures(corner):
    succeed(*corner, "replicates=4", "hydra.run.dir=atlas")
    assert {"none", "dense"} <= set(pd.read_csv("atlas/atlas.csv")["alternative"])
    assert Path("atlas/sphericity_size.png").is_file()


@pytest.mark.extended
def test_a_corner_of_the_atlas_equals_the_same_study_run_by_itself(corner):
    succeed(*corner, "replicates=100", "hydra.run.dir=atlas")
    assert "seed is 1" in refused(*corner, "seed=1", "resume=atlas")
    succeed(*corner, "replicates=200", "resume=atlas", render=True)
    assert Path("atlas/sphericity_power.png").is_file()
    table = pd.read_csv("atlas/atlas.csv").query("test == 'john_1971'").set_index("alternative")
    alone = covbench.run("tests.methods=john_1971", "grid.n=200", "grid.p=10", "covariance.rho=0.12", "replicates=200")
    alone["status"][1, ..., 100:] = 3  # the atlas gives an alternative half the replicates
    size, power = covbench.summarize(alone).itertuples()
    assert table.loc["none", "rejection_rate"] == pytest.approx(size.rejection_rate)
    assert table.loc["dense", "size_adjusted_power"] == pytest.approx(power.size_adjusted_power)


def test_the_published_atlas_has_every_test_and_every_study():
    entries = plan.plan_atlas(compose_config("+experiment=atlas"))
    planned = {(e.hypothesis.name, e.shape, e.law, e.alternative, m.label) for e in entries for m in e.study.methods}
    rows = PUBLISHED.replace({"test": {plan.RECOMMENDED: plan.RULE}})
    published = set(rows[["hypothesis", "shape", "law", "alternative", "test"]].itertuples(index=False, name=None))
    assert published == planned
    assert {(each.hypothesis.name, each.name) for each in declarations()} <= {(row[0], row[-1]) for row in published}


def test_the_recommendation_for_groups_is_never_liberal_in_the_published_atlas():
    rows = PUBLISHED.query("test == 'task=analyze' and alternative == 'none'")
    rows = rows[rows["hypothesis"].isin(["two_sample", "proportionality"])]
    assert len(rows) == 30
    assert (rows["rejection_rate"] <= 0.075).all()
