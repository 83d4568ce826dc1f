import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hydra import compose, initialize_config_dir

from covbench.simulation._alternatives import ALTERNATIVES
from covbench.simulation._differences import DIFFERENCES
from covbench.simulation._laws import LAWS
from covbench.simulation._structures import STRUCTURES

CONF = Path(__file__).resolve().parents[2] / "conf"


def read(group, name):
    return yaml.safe_load((CONF / group / f"{name}.yaml").read_text(encoding="utf-8"))


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return json.loads(json.dumps({each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}))


def composed(*overrides):
    with initialize_config_dir(str(CONF), version_base=None):
        return compose(overrides=list(overrides))


@pytest.mark.parametrize(("name", "function"), STRUCTURES.items())
def test_a_structures_file_has_its_defaults_and_a_draw_if_it_is_random(name, function):
    expected = {"name": name, "scale": 1.0, **defaults(function)}
    if name != "file":
        first, second = (function(9, np.random.default_rng(seed)).dense() for seed in (0, 1))
        if not np.array_equal(first, second):
            expected["draw"] = 0
    assert read("covariance", name) == expected


@pytest.mark.parametrize(("name", "function"), DIFFERENCES.items())
def test_a_differences_file_has_its_defaults(name, function):
    assert read("covariance", name) | {"draw": 0} == {"name": name, "scale": 1.0, "draw": 0, **defaults(function)}


@pytest.mark.parametrize(("name", "function"), LAWS.items())
def test_a_laws_file_has_its_defaults(name, function):
    assert read("data", name) == {"name": name, **defaults(function)}


@pytest.mark.parametrize(("name", "function"), ALTERNATIVES.items())
def test_an_alternatives_file_has_its_defaults(name, function):
    assert read("data", name) == {"alternative": {"name": name, **defaults(function)}}


def test_presets_can_be_mounted_twice():
    config = composed("+covariance=two_spikes", "+covariance@baseline=three_identity")
    assert config.baseline == {"name": "identity", "scale": 3}
    spikes = {"spike_eigenvalue": 1.8, "num_spikes": 2, "directions": "axes"}
    assert config.covariance == {"name": "spiked", "scale": 1, "draw": 0, **spikes}


def test_a_law_composes_with_an_alternative():
    data = composed("+data=[t,eig_bump]").data
    assert data == {"name": "t", "df": 8, "scatter": False, "alternative": {"name": "eig_bump", "eig_k": 1}}
