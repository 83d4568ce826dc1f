"""A family that is only declared, as docs/contributing.md describes, works wherever a shipped one does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import refused, succeed

import covbench
from covbench.methods import calibrate, two_sample
from covbench.methods._calibration.shared import PERMUTATION
from covbench.methods._catalogue import HYPOTHESES, PARAMETERS
from covbench.methods._core import Domain, declare, normal_upper
from covbench.methods._core.declaration import DECLARED
from covbench.methods._core.hypothesis import Choice, Findings
from covbench.methods._core.parameters import Parameter
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

SPREAD = replace(
    TWO_SAMPLE, name="spread", stand_ins=(), advice=None, calibrations=(PERMUTATION,), default_calibration=PERMUTATION
)


def trace_gap(g):
    return normal_upper(np.abs(g.samples[0].t1 - g.samples[1].t1))


@pytest.fixture(autouse=True)
def new_test(folder, monkeypatch):
    monkeypatch.setitem(HYPOTHESES, "spread", SPREAD)
    monkeypatch.setitem(DECLARED, "spread", {})
    facts = dict.fromkeys(["assumptions", "aimed_at", "citation", "check", "source"], "none")
    return declare(SPREAD, domain=Domain(min_n=2), invariant_to=(), **facts)(trace_gap)


def test_it_runs_in_a_study_and_is_listed():
    entries = "tests.methods=[trace_gap,{name:trace_gap,calibration:permutation,draws:19}]"
    succeed(entries, "grid.n=10", "grid.p=3", "replicates=5", "runner.n_jobs=1", "hydra.run.dir=run")
    dataset = covbench.load("run")
    assert dataset.attrs["hypothesis"] == "spread"
    assert (dataset["status"] == 0).all()
    assert "trace_gap" in succeed("task=list").out


def test_it_is_calibrated_by_its_own_default(new_test):
    x, y = np.random.default_rng(0).standard_normal((2, 12, 3))

    def own(x, y):
        return new_test(x, y)

    assert calibrate(new_test, x, y, rng=1) == calibrate(own, x, y, method="permutation", rng=1)
    assert calibrate(new_test, x, y, rng=1) != calibrate(own, x, y, rng=1)
    with pytest.raises(covbench.InputError, match="does not suit"):
        calibrate(two_sample.box_m, x, y, hypothesis="spread")


def test_tasks_that_cover_only_some_families_say_so():
    assert "no design for spread tests" in refused("task=atlas", "tests.hypothesis=spread")
    x, species = covbench.datasets.load_iris()
    with pytest.warns(UserWarning, match="no rule for choosing among the spread tests"):
        table = covbench.analyze(x[50:], species[50:], hypothesis="spread", replicates=0)
    assert table["p_value_calibrated"].notna().all()
    assert not table["recommended"].any()


def test_it_brings_its_own_parameter_recommendation_and_follow_up(new_test, monkeypatch):
    def first_columns(groups, count):
        return [rows[:, :count] for rows in groups]

    def follow_up(*groups):
        return Findings(
            {"width": ("Width", groups[0].shape[1])}, {"traces": {"trace": [g.var(0, ddof=1).sum() for g in groups]}}
        )

    width = Parameter("width", "value", first_columns, lambda _, count: f"Only {count} columns count.")
    advised = replace(
        SPREAD,
        parameters=(width,),
        advice=lambda *_: [Choice("trace_gap", PERMUTATION, "it is new")],
        follow_up=follow_up,
    )
    monkeypatch.setitem(HYPOTHESES, "spread", advised)
    monkeypatch.setitem(PARAMETERS, "width", width)
    x, species = covbench.datasets.load_iris()
    result = covbench.Analysis.run(x[50:], species[50:], width=2, draws=99)
    assert result.pvalue == calibrate(new_test, x[50:100, :2], x[100:, :2], draws=99, rng=0).pvalue
    assert result.traces["trace"][0] == pytest.approx(np.trace(np.cov(x[50:100, :2].T)))
    np.savez("iris.npz", X=x[50:], y=species[50:])
    keys = ("input.path=iris.npz", "input.group=y", "+analyze.width=2", "analyze.draws=99", "hydra.run.dir=out")
    out = succeed("task=analyze", *keys).out
    assert all(text in out for text in ("Only 2 columns count.", "the trace_gap test", "Width = 2."))
    assert Path("out/traces.csv").is_file()
