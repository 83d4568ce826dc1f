"""Named settings are dimensions of one result, whose values are those of separate runs."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command, refused, succeed
from experiment.studies import assert_same_results, calls_made, write

import covbench

EXPERIMENT = """
    tests:
      methods: [lrt, {_target_: mytest.counted}]
    covariance: {rho: effect}
    grid: {n: 12, p: 3}
    replicates: 10
    runner: {isolate: false, n_jobs: 1}
    settings:
      model:
        Model 1: {}
        Model 2:
          covariance: {name: equicorrelation, rho: effect/2}
      law:
        B: {data: {name: t, df: 9}}
        A: {data: gaussian}
      effect: [0.2, 0.4]
"""
COUNTED = """
    import os
    def counted(x):
        with open("calls", "a") as file:
            file.write(".")
        if os.path.exists("stop") and os.path.getsize("calls") > 35:
            raise KeyboardInterrupt
        return 1 / int(x[0, 0] < 9)
"""
MINE = ("--config-dir", "mine", "+experiment=paper_study")


@pytest.fixture(autouse=True)
def files(folder):
    write("mine/experiment/paper_study.yaml", EXPERIMENT)
    write("mytest.py", COUNTED)


def run(*overrides, **options):
    return covbench.run("+experiment=paper_study", *overrides, config_dir="mine", **options)


def test_each_setting_equals_a_run_of_its_own_and_a_null_is_simulated_once():
    dataset = run()
    assert dataset["p_value"].dims[:4] == ("model", "law", "effect", "scenario")
    assert dataset["law"].values.tolist() == ["B", "A"]
    assert calls_made() == 10 * (2 + 8)
    keys = ("grid.n=12", "grid.p=3", "replicates=10", "tests.methods=lrt", "data=t", "data.df=9")
    alone = covbench.run(*keys, "covariance=equicorrelation", "covariance.rho=0.2")
    assert_same_results(dataset.sel(model="Model 2", law="B", effect=0.4, test=["lrt"]), alone)


@pytest.mark.extended
def test_an_interrupted_study_resumes_and_gains_settings():
    write("stop", "")
    assert command(*MINE, "hydra.run.dir=run").status == 130
    Path("stop").unlink()
    with pytest.warns(UserWarning, match="unfinished"):
        assert (covbench.load("run")["status"] == 0).any()
    succeed(*MINE, "resume=run")
    calls_made()
    more = "settings.effect=[0.2,0.3,0.4]"
    assert "seed is 1" in refused(*MINE, more, "only=0.3", "seed=1", "resume=run")
    assert "effect = 0.2" in refused(*MINE, "settings.effect=[0.3,0.4]", "resume=run")
    succeed(*MINE, more, "resume=run")
    assert calls_made() == 10 * 4
    assert_same_results("run", run(more))
    assert len(pd.read_csv("run/summary.csv")) == 2 * 2 * 3 * 2 * 2


@pytest.mark.extended
def test_a_sweep_over_settings_resumes_and_equals_pythons():
    narrowed = ("only=[A,Model 1]", "job_reports=false")
    succeed("-m", *MINE, *narrowed, "covariance.scale=1,2", "hydra.sweep.dir=sweep")
    assert "seed is 1" in refused("-m", *MINE, *narrowed, "covariance.scale=3", "seed=1", "resume=sweep")
    succeed("-m", *MINE, *narrowed, "covariance.scale=3", "resume=sweep")
    assert_same_results("sweep", run(narrowed[0], "covariance.scale=1,2,3", multirun=True))


@pytest.mark.extended
def test_a_failure_is_replayed_in_its_setting():
    succeed(*MINE, "only=A", "settings.effect=[0.2]", "covariance.scale=400", "hydra.run.dir=run")
    finished = command("task=replay", "run=run", "only=Model 2")
    assert "of h1, model = Model 2, law = A, effect = 0.2, n = 12" in finished.out
    assert "ZeroDivisionError" in finished.err


@pytest.mark.extended
def test_a_replicate_is_replayed_when_the_settings_only_extend_the_grid():
    succeed("tests.methods=lrt", "settings.grid.n=[8,9]", "grid.p=3", "replicates=2", "hydra.run.dir=run")
    saved = covbench.load("run")["p_value"].sel(scenario="h0", n=9, replicate=1).item()
    assert succeed("task=replay", "run=run", "replay.n=9", "replay.replicate=1").out.count(repr(saved)) == 2


def test_functions_of_one_name_and_source_are_not_taken_for_one_another():
    settings = {"model": {f"times {k}": {"covariance": partial(lambda p, k: k * np.eye(p), k=k)} for k in (1.1, 9)}}
    dataset = covbench.run("tests.methods=lrt", "grid.n=30", "grid.p=3", "replicates=20", config={"settings": settings})
    weak, strong = covbench.summarize(dataset).query("scenario == 'h1'")["rejection_rate"]
    assert (weak < 0.5, strong) == (True, 1)


def test_a_settings_grid_beats_the_files_and_a_file_may_name_a_structure():
    write(
        "mine/experiment/paper_study.yaml",
        """
        covariance: {name: spiked, num_spikes: p/2}
        grid: {cells: [[20, 4]]}
        settings: {regime: {small: {grid: {n: 9, p: 2}}, usual: {covariance: two_spikes}}}
        """,
    )
    summary = covbench.summarize(run("tests.methods=lrt", "replicates=3", "only={regime:[small,usual]}"))
    assert set(summary[["regime", "n", "p"]].itertuples(index=False)) == {("small", 9, 2), ("usual", 20, 4)}


def test_a_warning_says_where_it_holds():
    with pytest.warns(UserWarning, match="^Where effect = 0: h1 satisfies"):
        run("settings.effect=[0,0.3]")


def test_a_list_for_a_key_and_one_design_for_another_task():
    tiny = ("grid.n=12", "grid.p=3", "replicates=10", "tests.methods=lrt")
    assert_same_results(
        covbench.run(*tiny, "settings.covariance.rho=[0.1,0.2]"),
        covbench.run(*tiny, "covariance.rho=0.1,0.2", multirun=True),
    )
    table = covbench.timing("+experiment=paper_study", "only=[Model 2,A,0.2]", config_dir="mine")
    assert table["status"].tolist() == ["timed"] * 2


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["data=laplace"], "data is set by settings.law"),
        (["only=C"], "only=C is none of"),
        (["settings.idle=[1,2]"], "No parameter uses settings.idle"),
        (
            ["settings.model={Flat:{covariance:equicorrelation}}"],
            "model = Flat, law = B, effect = 0.2: No parameter uses",
        ),
        (["grid.cells=[[9,2]]", "settings.grid.p=[3,4]"], "grid.p does nothing beside grid.cells"),
        (["settings.x={a:{max_replicates:9},b:{max_replicates:9}}"], "Every entry of settings.x gives the same study"),
        (["settings.test=[1,2]"], "settings.test cannot have that name"),
        (["settings.effect=[0.2,7]"], "In the setting model = Model 1, law = B, effect = 7: covariance.rho=7"),
        (["settings.data=[t,laplace]"], "both set data.name"),
        (["settings.x={a:{resume:b}}"], "sets resume, which a setting cannot"),
        (["task=sample_size"], "'only=[Model 1,B,0.2]'"),
        (["report.rows=[modle]"], "Did you mean model"),
        (["report.rows=[law]", "report.columns=[law]"], "law stands twice"),
        (["report.labels.lrd=x"], "Did you mean lrt"),
        (["report.math=true", r"report.labels.lrt='$\input{x}$'"], "not mathematics"),
        (["+published={source:a,tables:[{scenario:h0,n:[1,2],rates:[0.1]}]}"], "Table 1 of published"),
    ],
)
def test_what_cannot_work_is_refused_before_a_folder_is_made(arguments, phrase):
    assert phrase in refused(*MINE, *arguments)
    assert not Path("outputs").exists()
