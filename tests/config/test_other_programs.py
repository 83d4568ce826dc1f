"""A call from Python leaves the caller's own Hydra and OmegaConf as they were."""

import contextlib

import pytest
from experiment.studies import write
from hydra import compose, initialize_config_dir, version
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
