import importlib
import sys

import numpy as np
import pandas as pd
import pytest
from commands import command, refused, succeed
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, drawn, write

import covbench

MODULE = """
    import warnings
    import numpy as np
    from scipy import special
    from types import SimpleNamespace

    def number(x, power=1):
        from helper import tail
        return tail(x[0, 0]) ** power

    def mapping(x):
        return {"stat": x[0, 0], "p_value": number(x)}

    def like_scipy(x):
        return SimpleNamespace(statistic=x[0, 0], pvalue=number(x))

    def batched(x):
        assert x.ndim == 3
        return special.ndtr(-x[:, 0, 0])

    def random(x, rng):
        return rng.random()

    def faulty(x, how):
        if x[..., 0, 0].max() > 1:
            if how == "raise":
                raise KeyError("too large")
            if how == "exit":
                raise SystemExit(3)
            if how == "write":
                x[:] = 0
            if how == "warn":
                warnings.warn("rather large")
            if how in ("missing", "range"):
                return np.where(x[..., 0, 0] > 1, np.nan if how == "missing" else 1.5, 0.5)
            if how in ("text", "bool"):
                return "0.3" if how == "text" else True
        return np.full(x.shape[:-2], 0.5)

    def never(x):
        return 1 / 0

    def signs(n, p, rng, size=1):
        return size * rng.choice([-1.0, 1.0], (n, p))

    def diagonal(p, top):
        return np.diag(np.linspace(1, top, p))
"""
STUDY = (*SMALL, "runner.n_jobs=1")  # or the start of the isolating child would pass for work that merits workers


@pytest.fixture(autouse=True)
def module(folder):
    write("mytest.py", MODULE)
    write("helper.py", "from scipy import special\ndef tail(z):\n    return special.ndtr(-z)\n")


def methods(*entries):
    return "tests.methods=[" + ",".join(entries) + "]"


@pytest.mark.extended
def test_every_kind_of_result_and_a_batch_agree_under_workers():
    own = [f"{{_target_:mytest.{name}}}" for name in ("number", "mapping", "like_scipy")]
    entries = methods(*own, "{_target_:mytest.batched,batch:true}", "{_target_:mytest.random}", "lrt")
    dataset = covbench.run(*STUDY, entries, *WITH_WORKERS)
    assert_same_results(dataset, covbench.run(*STUDY, entries))
    cell = dataset.sel(scenario="h0", n=12, p=4)
    first = drawn("h0", 12, 4, 40)[0][:, 0, 0]
    np.testing.assert_array_equal(cell["stat"].sel(test="like_scipy"), first)
    for name in ("mapping", "like_scipy", "batched"):
        np.testing.assert_array_equal(cell["p_value"].sel(test=name), cell["p_value"].sel(test="number"))
    assert np.unique(cell["p_value"].sel(test="random")).size == 40


FAULTS = {
    "raise": "KeyError: 'too large'",
    "exit": "SystemExit",
    "missing": "NaN",
    "range": "outside [0, 1]",
    "text": "not one p-value",
    "bool": "not one p-value",
}


@pytest.mark.parametrize("batch", ["false", "true"])
def test_a_fault_stays_with_its_replicate_and_its_test(batch):
    own = [f"{{_target_:mytest.faulty,how:{how},batch:{batch},label:own_{how}}}" for how in FAULTS]
    with pytest.warns(UserWarning, match="own_") as caught:
        dataset = covbench.run(*STUDY, methods(*own, "lrt"))
    said = [line for each in caught for line in str(each.message).splitlines()]
    large = drawn("h0", 12, 4, 40)[0][:, 0, 0] > 1
    for how, message in FAULTS.items():
        label = f"own_{how}"
        assert any(label in line and message in line for line in said), how
        np.testing.assert_array_equal(dataset["status"].sel(scenario="h0", n=12, p=4, test=label), 2 * large, how)
        row = covbench.summarize(dataset.sel(test=[label])).iloc[0]
        assert (row["n_failed"], row["n_valid"]) == (large.sum(), 40 - large.sum()), how
    assert_same_results(dataset.sel(test=["lrt"]), covbench.run(*STUDY, methods("lrt")))


def test_warnings_are_counted_and_shown():
    finished = succeed(*STUDY, methods("{_target_:mytest.faulty,how:warn,batch:true}"), "hydra.run.dir=run")
    row = pd.read_csv("run/summary.csv").iloc[0]
    assert (row["n_valid"], row["n_warned"]) == (40, (drawn("h0", 12, 4, 40)[0][:, 0, 0] > 1).sum())
    assert row["warning"] == "UserWarning: rather large"
    assert "UserWarning: rather large" in finished.out


def test_a_method_that_never_works_fails_the_command_and_keeps_the_results():
    finished = command(*STUDY, methods("{_target_:mytest.never}", "lrt"), "hydra.run.dir=run")
    assert finished.status == 1
    assert "never never gave a p-value" in finished.err
    assert "ZeroDivisionError" in finished.out
    assert (covbench.load("run")["status"].sel(test="lrt") == 0).all()


@pytest.mark.parametrize("batch", ["false", "true"])
def test_a_test_may_write_into_its_copy(batch):
    dataset = covbench.run(*STUDY, methods(f"{{_target_:mytest.faulty,how:write,batch:{batch}}}", "lrt"))
    assert (dataset["status"] == 0).all()
    assert_same_results(dataset.sel(test=["lrt"]), covbench.run(*STUDY, methods("lrt")))


def test_replay_rebuilds_the_first_failure():
    succeed(*STUDY, methods("lrt", "{_target_:mytest.faulty,how:raise}"), "hydra.run.dir=run")
    finished = command("task=replay", "run=run", "hydra.run.dir=again")
    rows = drawn("h0", 12, 4, 40)[0]
    np.testing.assert_array_equal(np.load("again/replay.npz")["x"], rows[np.argmax(rows[:, 0, 0] > 1)])
    assert finished.status == 1
    assert "Traceback" in finished.err
    assert 'raise KeyError("too large")' in finished.err


@pytest.mark.extended
def test_replay_of_a_chosen_replicate_gives_the_saved_value():
    succeed(*STUDY, methods("lrt", "{_target_:mytest.random}"), "hydra.run.dir=run")
    assert "No replicate failed" in refused("task=replay", "run=run")
    assert "replay.n=13 is not in the run" in refused("task=replay", "run=run", "replay.n=13")
    place = {"scenario": "h1", "n": 20, "p": 4, "test": "random", "replicate": 33}
    finished = succeed("task=replay", "run=run", *(f"replay.{key}={value}" for key, value in place.items()))
    assert finished.out.endswith(f"p_value = {covbench.load('run')['p_value'].sel(place).item()!r}\n")


OWN_DESIGN = (
    "data=own",
    "data._target_=mytest.signs",
    "covariance=own",
    "covariance._target_=mytest.diagonal",
    "+covariance.top=4",
)


def test_an_own_law_and_covariance():
    (rows,) = drawn("h1", 12, 4, 40, *OWN_DESIGN)
    np.testing.assert_allclose(rows**2, np.broadcast_to([1, 2, 3, 4], rows.shape))


@pytest.mark.extended
def test_an_own_law_and_covariance_reach_the_workers():
    study = (*STUDY, *OWN_DESIGN, methods("lrt"))
    assert_same_results(covbench.run(*study, *WITH_WORKERS), covbench.run(*study))


@pytest.mark.parametrize(
    ("overrides", "phrase"),
    [
        ([methods("{_target_:mytest.numbr}")], "Did you mean number"),
        ([methods("{_target_:mytest.number,powr:2}")], "powr"),
        (["tests=two_sample", methods("{_target_:mytest.mapping}")], "is called as f(x, y)"),
        ([methods("{_target_:broken.f}")], "syntax error at line 1"),
        ([methods("{_target_:raising.f}")], "No module named 'absent' (raising.py, line 1)"),
        (["covariance=own", "covariance._target_=mytest.diagonal", "+covariance.top=-1"], "not positive definite"),
        (["covariance=own", "covariance._target_=mytest.never"], "ZeroDivisionError: division by zero (mytest.py"),
        (["data=own", "data._target_=mytest.diagonal"], "no rng parameter"),
        (["data=own", "data._target_=mytest.signs", "+data.size=nan"], "NaN"),
    ],
)
def test_an_unusable_part_is_refused(overrides, phrase):
    write("broken.py", "def f(:")
    write("raising.py", "import absent")
    assert phrase in refused(*STUDY, *overrides)


@pytest.mark.extended
def test_an_edited_module_is_read_again_by_this_process_and_its_workers():
    for value in (0.25, 0.75):
        write("pkg/edited.py", f"def f(x): return {value}")
        dataset = covbench.run(*STUDY, methods("{_target_:pkg.edited.f}"), *WITH_WORKERS)
        assert (dataset["p_value"] == value).all()


def test_a_shipped_test_as_a_target_keeps_its_domain():
    dataset = covbench.run("grid.n=4", "replicates=2", methods("{_target_:covbench.methods.identity.lrt}"))
    assert (dataset["status"] == 1).all()


def test_a_study_of_ones_own_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(90, 3)) * np.repeat([1, 3], [60, 30])[:, None], columns=list("abc"))
    frame.assign(kind=["u"] * 60 + ["v"] * 30).to_csv("rows.csv", index=False)
    dataset = covbench.run(
        "data=file", "input.path=rows.csv", "input.group=kind", "grid.n=[25,40]", methods("box_m"), "replicates=200"
    )
    size, too_many, power, _ = covbench.summarize(dataset).itertuples()
    assert (size.p, power.rejection_rate) == (3, 1)
    assert size.rejection_rate < 0.15
    assert too_many.reason == "needs 80 distinct rows of group u, and there are 60"


def test_a_module_that_the_user_imported_and_then_edited(folder, monkeypatch):
    write("notebook_module.py", "def f(x): return 0.9")
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("notebook_module")
    write("notebook_module.py", "def f(x): return 0.01")
    assert (covbench.run(*STUDY, methods("{_target_:notebook_module.f}"))["p_value"] == 0.01).all()


def test_a_covariance_redefined_in_a_notebook(monkeypatch):
    for top in (2.0, 9.0):
        monkeypatch.setattr(sys.modules["__main__"], "cov", lambda p, top=top: top * np.eye(p), raising=False)
        (rows,) = drawn("h1", 12, 4, 1, "covariance=own", "covariance._target_=__main__.cov")
        np.testing.assert_allclose(rows, drawn("h1", 12, 4, 1, "covariance=three_identity")[0] * (top / 3) ** 0.5)


@pytest.mark.extended
@pytest.mark.parametrize(
    ("body", "entry", "message"),
    [("np.ma.sqrt(np.ma.array([-1.0])).mean()", "", "NaN"), ("0.5", ",batch:true", "with batch: true")],
)
def test_results_that_only_look_like_p_values(body, entry, message):
    write("odd.py", f"import numpy as np\ndef f(x): return {body}")
    with pytest.warns(UserWarning, match=message):
        assert (covbench.run(*STUDY, methods(f"{{_target_:odd.f{entry}}}"))["status"] == 2).all()
