"""A call from Python leaves the caller's own Hydra and OmegaConf as they were."""

import contextlib
import subprocess
import sys

import pytest
from experiment.studies import write
from hydra import compose, initialize_config_dir, version
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from omegaconf import OmegaConf

import covbench

TINY = ("grid.n=5", "grid.p=2", "replicates=1")


@pytest.mark.parametrize("overrides", [TINY, ("no_such_key=1",)], ids=["a run", "a refusal"])
def test_the_callers_hydra_is_unchanged(folder, overrides):
    # covbench's reader would put this file at the root, and refuse its leading zero.
    write("conf/experiment/theirs.yaml", "mode: 0644")
    with initialize_config_dir(str(folder / "conf"), version_base="1.2"):
        with contextlib.suppress(covbench.InputError):
            covbench.run(*overrides)
        assert compose(overrides=["+experiment=theirs"]) == {"experiment": {"mode": 0o644}}
        assert str(version.getbase()) == "1.2"
        assert OmegaConf.has_resolver("hydra")
    assert not OmegaConf.has_resolver("covbench_token")


def test_the_callers_resolvers_are_kept_and_none_is_added():
    OmegaConf.clear_resolvers()
    covbench.run(*TINY)
    assert not any(map(OmegaConf.has_resolver, ["now", "hydra", "python_version"]))
    OmegaConf.register_new_resolver("now", lambda: "theirs")
    try:
        covbench.run(*TINY)
        assert OmegaConf.create({"when": "${now:}"}).when == "theirs"
    finally:
        OmegaConf.clear_resolvers()


def test_the_callers_schemas_and_plugins_stay_and_do_no_harm(monkeypatch):
    store, plugins = ConfigStore.instance(), list(Plugins.instance().discover())
    monkeypatch.setattr(store, "repo", dict(store.repo))
    store.store(name="config", node={"theirs": 1})
    store.store(
        group="experiment",
        name="stored",
        node={"seed": 41, "defaults": [{"override /hydra/job_logging": "disabled"}]},
        package="_global_",
    )
    assert covbench.run("+experiment=stored", *TINY).attrs["seed"] == "41"
    assert ConfigStore.instance() is store
    assert "config.yaml" in store.repo
    assert Plugins.instance().discover() == plugins


@pytest.mark.extended
def test_a_call_from_inside_another_programs_job(folder):
    write(
        "theirs.py",
        """
        import hydra, covbench
        from hydra.core.hydra_config import HydraConfig

        @hydra.main(version_base="1.3")
        def main(config):
            study = covbench.run("grid.n=5", "grid.p=2", "replicates=1", "seed=${hydra:job.num}")
            print("seen", study.attrs["seed"], HydraConfig.get().job.name, hydra.compose(overrides=["+b=2"]).b)

        main()
        """,
    )
    printed = subprocess.run([sys.executable, "theirs.py", "-m", "+a=1,2"], capture_output=True, text=True, check=True)
    assert [line for line in printed.stdout.splitlines() if "seen" in line] == ["seen 0 theirs 2", "seen 1 theirs 2"]
