import codecs

import pytest
from commands import command, refused, succeed
from experiment.studies import PAPERS, SMALL, write
from tiers import extended

import covbench
from covbench.config.compose import compose, compose_config, plain_config
from covbench.config.keys import options_of
from covbench.config.loader import config_loader
from covbench.datasets import read_table

BAD = {
    "replicate=5": ["replicate", "Did you mean replicates"],
    "+replicate=5": ["replicate", "Did you mean replicates"],
    "grid.m=5": ["grid.m", "grid.n"],
    "+grid.sizes=5": ["grid.sizes"],
    "covariance.rh=0.2": ["covariance.rh", "covariance.rho"],
    "+covariance.rh=0.2": ["covariance.rh", "covariance.rho"],
    "covarience=spiked": ["covarience", "covariance"],
    "covariance=toeplits": ["covariance=toeplits", "Did you mean toeplitz"],
    "baseline=toeplitz": ["covariance@baseline=toeplitz"],
    "+experiment=identity_pwer": ["identity_pwer", "Did you mean identity_power"],
    "tests=identiy": ["identiy", "Did you mean identity"],
    "tests.methods=[chen_2011]": ["tests.methods", "chen_2011", "chen_2010"],
    "tests=identity tests.methods=[box_m]": ["box_m", "two_sample"],
    "tests=identity tests.methods=[xu_2023_identity]": ["xu_2025"],
    "tests.methods=[]": ["tests.methods is empty"],
    "tests.methods=[lrt,lrt]": ["lrt twice", "label"],
    "tests.methods=[{name:box_m,aprox:F}]": ["aprox", "approx"],
    "tests.methods=[{name:lrt,calibration:permutation}]": ["permutation", "monte_carlo"],
    "tests.methods=[{label:x}]": ["name or _target_"],
    "tests.methods=[{_target_:nowhere.f}]": ["nowhere.py"],
    "task=simlate": ["task=simlate", "simulate"],
    "alpha=2": ["alpha=2", "between 0 and 1"],
    "alpha=abc": ["alpha='abc'"],
    "replicates=0": ["replicates=0", "at least 1"],
    "replicates=2.5": ["replicates=2.5", "whole"],
    "seed=-1": ["seed=-1"],
    "precision=0": ["precision=0"],
    "scenarios=[h2]": ["scenarios=h2"],
    "grid.n=[]": ["grid.n=[]", "empty"],
    "grid.p=[]": ["grid.p=[]", "empty"],
    "grid.n=50,100": ["grid.n=[50,100]", "-m"],
    "grid.n=[50": ["grid.n=[50", "bracket"],
    "grid.group_ratio=0": ["grid.group_ratio=0"],
    "covariance.rho=1.5": ["covariance.rho=1.5", "between -1 and 1"],
    "scenarios=h0 covariance.rho=1.5": ["covariance.rho=1.5"],
    "covariance@baseline=toeplitz baseline.rho=1": ["baseline.rho=1"],
    "covariance.scale=-1": ["covariance.scale=-1"],
    "data=t data.df=2": ["data.df=2", "variance"],
    "covariance=spiked covariance.num_spikes=30": ["covariance.num_spikes=30", "p=20"],
    "covariance=own": ["covariance._target_"],
    "covariance=file": ["covariance.path"],
    "data=mnist_sample tests=sphericity": ["mnist_sample", "true null"],
    "data=file": ["input.path"],
    "input.path=x.csv": ["task=analyze", "data=file"],
    "runner.n_jobs=0": ["runner.n_jobs=0"],
    "seed=${nothing}": ["nothing"],
    "--cfg job --resolve seed=${nothing}": ["nothing"],
    "hydra/launcher=basik": ["Did you mean basic"],
    "identity_power": ["key=value"],
    "--frobnicate": ["--frobnicate", "--help"],
    "--config-dir nowhere": ["--config-dir nowhere"],
    "resume=nowhere": ["resume=nowhere"],
    "task=report": ["run=FOLDER"],
    "task=replay run=nowhere": ["nowhere does not exist"],
    "task=sample_size power=1.2": ["power=1.2"],
    "covariance=spectral grid.p=200000": ["GB", "p = 200,000", "toeplitz"],
    "replicates=1000000000000": ["GB", "1,000,000,000,000 replicates"],
    "grid.n=1e9 grid.p=1000": ["GB", "n = 1,000,000,000"],
    "-m alpha=2 seed=1,2": ["alpha=2"],
    "-m seed=interval(0,1)": ["list of values"],
    "-m seed=range(0,5,0)": ["list of values"],
    "-m seed=range(1000000000)": ["limit of 10,000"],
    "-m seed=shuffle(range(0,1,1e-12))": ["limit of 10,000"],
    "-m seed=range(200) replicates=range(1,200)": ["39,800 jobs", "limit is 10,000"],
    "-m seed=range(5000) replicates=1000000 tests.methods=lrt": ["to gather 30,000,000,000 results", "max_memory_gb"],
    "tests.methods=[{name:lrt,calibration:monte_carlo,draws:1e12}]": ["draws", "limit of 100,000,000"],
    "tests.methods=[{name:combined,draws:1e12}]": ["draws", "limit of 100,000,000"],
    "+experiment=leukemia scan.draws=1e12": ["scan.draws", "limit of 100,000,000"],
    "precision=1e-200": ["precision=1e-200", "limit of 1e-15"],
    **{
        f"{key}=1e308": [f"{key}=1e+308", "limit of 1,000,000,000,000"]
        for key in ("grid.p_over_n", "grid.group_ratio", "grid.n", "grid.p", "replicates")
    },
    f"seed={'[' * 21}{']' * 21}": ["seed", "limit of 20"],
    "runner.test_timeout=0": ["runner.test_timeout=0"],
    "runner.test_timeout=1 runner.isolate=false": ["runner.test_timeout", "runner.isolate"],
    "job_reports=false": ["job_reports=false", "-m"],
    "-m hydra/sweeper=optuna seed=1,2": ["hydra/sweeper=optuna", "every combination"],
    "-m hydra.sweeper._target_=elsewhere.Sweeper seed=1,2": ["elsewhere.Sweeper", "every combination"],
    "-m hydra.sweep.subdir=../x seed=1,2": ["leads outside"],
    "-m task=analyze input.path=absent.csv seed=1,2": ["absent.csv"],
    "+hydra.callbacks.mine._target_=nowhere.Callback": ["hydra.callbacks.mine", "nowhere"],
    "hydra.job.env_copy=[NO_SUCH_VARIABLE]": ["env_copy", "NO_SUCH_VARIABLE"],
    "hydra.job.chdri=true": ["hydra.job.chdri", "--cfg hydra"],
    "--config-name absent": ["--config-name absent"],
    "--config-path absent": ["--config-path absent"],
    "--experimental-rerun config.pickle": ["--experimental-rerun", "resume="],
    "--cfg job --package absent": ["--package absent"],
}


# A sweep is composed several times before it is refused.
@pytest.mark.parametrize(
    "arguments", [extended(each) if each.startswith("-m ") and "alpha" not in each else each for each in BAD]
)
def test_bad_input_gets_one_short_message_and_leaves_nothing(folder, arguments):
    message = refused(*arguments.split())
    for phrase in BAD[arguments]:
        assert phrase in message
    assert not list(folder.iterdir())


def test_python_raises_the_same_error():
    with pytest.raises(ValueError, match="alpha=2 must be"):
        covbench.run("alpha=2")


def test_an_unwritable_folder(folder):
    write("taken", "a file")
    assert "hydra.run.dir=taken/run cannot be written" in refused(*SMALL, "hydra.run.dir=taken/run")


@pytest.mark.extended
def test_a_group_override_inherits_nothing_from_the_experiment():
    plain = compose_config("data=t", "tests=sphericity")
    # A paper's design is whole in its file, and is not made to be taken apart.
    for experiment in set(options_of("experiment")) - set(PAPERS):
        config = compose_config(
            f"+experiment={experiment}", "covariance=toeplitz", "data=t", "tests=sphericity", "grid=default"
        )
        assert all(config[group] == plain[group] for group in ("covariance", "data", "tests", "grid")), experiment


@pytest.mark.parametrize(
    "overrides",
    [
        ("covariance=identity",),
        ("tests=sphericity", "covariance=three_identity"),
        ("tests=proportionality", "covariance@baseline=toeplitz", "covariance.scale=5"),
        ("tests=two_sample", "covariance@baseline=spiked", "covariance=spiked"),
    ],
)
def test_a_warning_when_h1_is_null_too(overrides):
    with pytest.warns(UserWarning, match="h1 satisfies"):
        covbench.run("grid.n=30", "grid.p=4", "replicates=1", *overrides)


@pytest.mark.filterwarnings("error")
def test_no_warning_for_a_change_of_scale_that_identity_tests_can_see():
    assert covbench.run(*SMALL, "covariance=three_identity").sizes["scenario"] == 2


def nested(first, step):
    """Return a file in which each of nine keys repeats the one before ten times."""
    return "\n".join([first, *(step.format(level, level + 1) for level in range(9))]).encode()


MINE = """\
# @package _global_
# Étude
defaults:
  - identity_power
  - override /covariance: toeplitz
  - _self_
replicates: 7
covariance:
  rho: 0.5
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("mine.yaml", MINE.encode()),
        ("mine.yml", MINE.encode()),
        ("mine.yaml", codecs.BOM_UTF8 + MINE.replace("\n", "\r\n").encode()),
        ("mine.yaml", MINE.encode("utf-16")),
        ("mine.yaml", MINE.encode("cp1252")),
        ("mine.yaml", MINE.partition("\n")[2].encode()),
        ("mine.yaml", MINE.replace("\n", "\t\n").encode()),
    ],
    ids=["plain", "yml", "bom", "utf-16", "code page", "no package line", "trailing tabs"],
)
def test_an_own_experiment_extends_a_shipped_one(folder, name, content):
    (folder / "experiment").mkdir()
    (folder / "experiment" / name).write_bytes(content)
    expected = compose_config("+experiment=identity_power", "covariance=toeplitz", "covariance.rho=0.5", "replicates=7")
    assert compose_config("+experiment=mine", config_dir=folder) == expected


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"grid:\n  n: [1, 2\nseed: 1\n", "mine.yaml is not valid YAML at line 3"),
        (b"grid:\n\tn: 5\n", "not tabs"),
        (b"seed: 1\nseed: 2\n", "duplicate key seed"),
        (b"grid: {n: [020, 100]}\n", "020 at line 1"),
        (b"tests: {methods: [{name: lrt, label: No}]}\n", "in quotes"),
        (b"defaults: [mine]\n", "lists itself"),
        (b"defaults:\n  - data: t\n", "- override /data: t"),
        (b"hydra: null\n", "cannot be composed"),
        (b"- seed\n", "holds a list"),
        (b"replicats: 5\n", "Did you mean replicates"),
        (b"grid: {nn: 5}\n", "Did you mean grid.n"),
        (b"covariance: spiked\n", "override /covariance"),
        (b"tests: {methods: [{name: lrt, label: \xe9}]}\n", "not UTF-8 at line 1"),
        (b"defaults: [identity_pwer]\n", "Did you mean identity_power"),
        (b"seed: &a [*a]\n", "inside its own anchor"),
        pytest.param(b"#" * 1_000_001, "limit of 1,000,000 bytes", id="too long"),
        *(
            pytest.param(nested(first, step), "limit of 100,000 values", id=step)
            for first, step in [
                ("k0: &k0 x", "k{1}: &k{1} [" + ", ".join(["*k{0}"] * 10) + "]"),
                ("k0: &k0 {a: 1}", "k{1}: &k{1} {{<<: [" + ", ".join(["*k{0}"] * 10) + "]}}"),
                ("k0: x", "k{1}: " + "${{k{0}}}" * 10),
                ("k0: x", "k{1}: [" + ", ".join(["'${{..k{0}}}'"] * 10) + "]"),
                ("k0: x", "n{1}: k{0}\nk{1}: " + "${{${{n{1}}}}}" * 10),
                ("k0: x", "k{1}: " + "${{oc.select:k{0},0}}" * 10),
            ]
        ),
    ],
)
def test_a_broken_experiment_file(folder, content, phrase):
    (folder / "experiment").mkdir()
    (folder / "experiment" / "mine.yaml").write_bytes(content)
    assert phrase in refused("--config-dir", ".", "+experiment=mine")


def test_a_shadowed_file_is_reported(folder):
    write("mine/experiment/mnist.yaml", "replicates: 3")
    assert "is shadowed by the shipped experiment/mnist" in refused("--config-dir", "mine", "+experiment=mnist")


def test_every_argument_of_the_reader_is_an_input_key():
    assert compose_config()["input"] == {"path": None, **read_table.__kwdefaults__}


def test_the_command_beats_a_files_ratios_and_a_family_in_a_name_sets_the_hypothesis():
    dataset = covbench.run("grid=proportional", "grid.p=7", "replicates=1", "tests.methods=sphericity.john_1971")
    assert (dataset["p"].item(), dataset.attrs["hypothesis"]) == (7, "sphericity")


def test_python_and_the_command_line_compose_the_same_config():
    for extra in ([], ["hydra/launcher=basic", "hydra.job.chdir=false"], ["hydra.run.dir=x", "grid.p=${grid.n}"]):
        overrides = ["+experiment=sphericity_power", "baseline.scale=2", *extra]
        with config_loader() as loader:
            assert compose_config(*overrides) == plain_config(compose(loader, overrides))


def test_text_needs_no_quotes():
    config = compose_config(
        "input.path=données (1).csv", "input.groups=[é,b c,3]", "tests.methods=[{name:lrt,label:λ}]"
    )
    assert (config["input"]["path"], config["input"]["groups"]) == ("données (1).csv", ["é", "b c", 3])
    assert config["tests"]["methods"] == [{"name": "lrt", "label": "λ"}]


def test_help_list_and_cfg_write_nothing(folder):
    assert "python -m covbench +experiment=identity_power" in succeed("--help").out
    assert "rho: 0.15" in succeed("+experiment=sphericity_power", "--cfg", "job").out
    listing = succeed("task=list").out
    assert listing.count("Assumes:") == 62
    assert command("task=list", "tests=proportionality").out.count("Assumes:") == 5
    assert not list(folder.iterdir())
