"""What a user wrote is known from where it was written, never from its value."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import command, refused, succeed
from experiment.studies import assert_same_results, write

import covbench
from covbench.config.compose import compose_config
from covbench.config.keys import GROUPS, default_config, options_of
from covbench.tasks import TASKS

MINE = ("--config-dir", "mine", "+experiment=study")
TINY = ("grid.n=9", "grid.p=3", "replicates=5", "tests.methods=lrt")
pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("content", "overrides", "expected"),
    [
        ("covariance: {name: own, _target_: m.f, rho: 0.3}", [], {"name": "own", "_target_": "m.f", "rho": 0.3}),
        ("covariance: {_target_: m.f}", [], {"_target_": "m.f"}),
        ("covariance: {name: equicorrelation}", [], {"name": "equicorrelation", "rho": 0.1}),
        ("covariance: {name: equicorrelation, rho: 0.3}", [], {"name": "equicorrelation", "rho": 0.3}),
        ("covariance: {name: equicorrelation}", ["covariance.rho=0.3"], {"name": "equicorrelation", "rho": 0.3}),
        ("covariance: {rho: 0.3}", ["covariance.name=equicorrelation"], {"name": "equicorrelation", "rho": 0.3}),
        ("seed: 1", ["covariance=toeplitz_05", "covariance.name=blocks"], {"name": "blocks", "sizes": 5, "rho": 0.5}),
        ("seed: 1", ["covariance=toeplitz_045", "covariance.name=identity"], {"name": "identity"}),
        ("seed: 1", ["covariance=toeplitz_045", "covariance.name=toeplitz"], {"name": "toeplitz", "rho": 0.45}),
        ("covariance: {name: identity, rho: 0.3}", [], {"name": "identity", "rho": 0.3}),  # and is refused later
    ],
)
def test_a_function_gets_what_was_written_and_its_own_defaults(content, overrides, expected):
    write("mine/experiment/study.yaml", content)
    found = compose_config("+experiment=study", *overrides, config_dir="mine")["covariance"]
    assert found == expected | {"scale": 1.0}


@pytest.mark.extended
@pytest.mark.parametrize("group", ["data", "covariance"])
def test_naming_any_shipped_function_equals_choosing_its_file(group):
    start = {"data": "data=pareto", "covariance": "covariance=blocks"}[group]
    for name in options_of(group):
        if name != "own" and (chosen := compose_config(f"{group}={name}")[group]).get("name") == name:
            assert compose_config(start, f"{group}.name={name}")[group] == chosen


def test_a_command_its_record_and_a_sweep_all_get_the_same():
    write("mine/experiment/study.yaml", "covariance: {name: equicorrelation}\ndata: {name: t}")
    expected = covbench.run(*TINY, "covariance=equicorrelation", "data=t")
    succeed(*MINE, *TINY, "hydra.run.dir=run")
    assert_same_results("run", expected)
    assert "rho" not in covbench.load("run").attrs["commands"]
    for text in (Path("run/.hydra/config.yaml").read_text(), succeed(*MINE, "--cfg", "job").out):
        assert yaml.safe_load(text)["covariance"]["rho"] == 0.1
    swept = covbench.run(*TINY, "data=t", "covariance.name=toeplitz,equicorrelation", multirun=True)
    assert_same_results(swept.sel({"covariance.name": "equicorrelation"}), expected)


def test_an_own_covariance_gets_a_parameter_that_equals_toeplitzs():
    write("m.py", "import numpy as np\ndef f(p, rho=0): return (1 - rho) * np.eye(p) + rho")
    write("mine/experiment/study.yaml", "covariance: {name: own, _target_: m.f, rho: 0.3}")
    own = covbench.run("+experiment=study", *TINY, config_dir="mine")
    shipped = covbench.run(*TINY, "covariance=formula", "covariance.entries='0.3 + 0.7*(i == j)'")
    np.testing.assert_allclose(own["p_value"], shipped["p_value"])


def test_a_choice_that_a_file_would_overrule_is_refused():
    write("mine/experiment/study.yaml", "covariance: {name: equicorrelation}")
    assert "experiment/study sets covariance.name" in refused(*MINE, "covariance=spiked")


def test_a_structure_of_the_users_may_extend_a_shipped_one():
    write("mine/covariance/flat.yaml", "defaults: [toeplitz, _self_]\nname: equicorrelation")
    config = compose_config("covariance@baseline=flat", config_dir="mine")
    assert (config["baseline"]["rho"], config["covariance"]["rho"]) == (0.1, 0.3)


def test_a_files_layout_counts_even_if_it_is_the_default():
    succeed(*TINY, "report.digits=5", "hydra.run.dir=run")
    write("mine/experiment/study.yaml", "report: {digits: 3}\nreplicates: 5")
    assert succeed(*MINE, "task=report", "run=run").err == ""
    assert "00000" not in Path("run/table.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("content", ["", "# @package _global_\n# to do\n", "---\n"])
def test_an_empty_experiment_gets_a_word(content):
    write("mine/experiment/study.yaml", content)
    assert "experiment/study" in succeed(*MINE, "task=list").err
    with pytest.warns(UserWarning, match="is empty"):
        covbench.run("+experiment=study", *TINY, config_dir="mine")


def test_a_key_of_another_task_gets_a_warning():
    assert "task=list will ignore replicates, which is for task=simulate" in succeed("task=list", "replicates=2000").err
    assert succeed("-m", "task=list", "power=0.5,0.6").err.count("will ignore power") == 1
    write("mine/experiment/study.yaml", "task: list\nscan: {block_size: 3}\nalpha: 0.01")
    assert [key in succeed(*MINE).err for key in ("scan.block_size", "alpha")] == [True, True]
    assert "report.tests" in command("task=report", "run=" + _small_run(), "tests.methods=lrt").err
    with pytest.warns(UserWarning, match="follows analyze.dependence"):
        covbench.scan("scan.dataset=leukemia", "scan.block_size=500", "scan.draws=99", "analyze.dependence=serial")


def _small_run():
    assert "Warning" not in succeed(*TINY, "covariance@baseline=toeplitz", "baseline.rho=0.1", "hydra.run.dir=run").err
    return "run"


def test_every_key_belongs_to_some_task():
    assert [key for key in (*default_config(), *GROUPS) if not any(each.honours(key) for each in TASKS.values())] == [
        "task"
    ]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("sort(range(20,45,10),reverse=true)", [40, 30, 20]),
        ("sort(range(40,15,-10))", [20, 30, 40]),
        ("int(sort(sweep=range(20,45,10), reverse=true))", [40, 30, 20]),
    ],
)
def test_a_sorted_range_keeps_its_values(values, expected):
    dataset = covbench.run(*TINY[1:], f"grid.n={values}", multirun=True)
    assert [job["values"]["grid.n"] for job in yaml.safe_load(dataset.attrs["jobs"])] == expected
