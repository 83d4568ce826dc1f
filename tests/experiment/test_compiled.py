"""A study gives the same results on the compiled path as on NumPy's, and takes it only when it should."""

import numpy as np
import pytest
from commands import in_new_process, refused, succeed
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, write
from numpy.testing import assert_allclose, assert_array_equal
from samples import toeplitz
from tiers import extended_but

import covbench
from covbench.config.compose import compose_config
from covbench.config.keys import options_of
from covbench.experiment.draw.compiled import loading, source, streams
from covbench.experiment.draw.compiled.series import SeriesSample
from covbench.experiment.draw.compiled.source import CompiledSource
from covbench.experiment.draw.compiled.summaries import CompiledSample, recurrence_of
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.schema import Cell
from covbench.methods._catalogue import HYPOTHESES

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("ignore:.*(failed on|satisfies|scatter)")]

LONG = ("data=wishart", "tests.methods=lrt", "grid.n=100", "grid.p=30", "replicates=30000", "runner.n_jobs=1")
FROM_SUMMARIES = "tests=two_sample", "tests.methods=[box_m,schott_2001,schott_2007,li_chen_2012,srivastava_2007]"


@pytest.fixture
def eager(monkeypatch):
    """Let any study take the compiled path."""
    monkeypatch.setattr(loading, "_WORTH_LOADING", 0)
    yield
    loading.fastest_source.cache_clear()


def assert_agree(a, b):
    a, b = (each if hasattr(each, "dims") else covbench.load(each) for each in (a, b))
    assert (a["status"] == 0).any()
    assert_array_equal(a["status"], b["status"])
    assert_allclose(a["p_value"], b["p_value"], rtol=0, atol=1e-9)
    for name in ("reason", "warning"):
        assert_array_equal(a["messages"].values[a[name]], b["messages"].values[b[name]])


def on_both_paths(*overrides):
    return [covbench.run(*overrides, "runner.n_jobs=1", f"runner.compiled={each}") for each in (True, False)]


def sources(*overrides, n=40, p=7):
    design = plan_study(compose_config(f"grid.n={n}", f"grid.p={p}", "tests=two_sample", *overrides)).design
    return [kind(design, Cell("h1", n, p)) for kind in (CompiledSource, CellSource)]


DESIGNS = [
    *(f"data={name}" for name in options_of("data") if name not in ("own", "file", "mnist", "mnist_sample")),
    *(f"covariance={name}" for name in options_of("covariance") if name not in ("own", "file")),
    "+data.mean=3 covariance.scale=4",
    "covariance=random_sparse +covariance.redraw=true",
    "+covariance.root=symmetric",
    "grid.groups=3 grid.group_ratio=0.5",
]


@pytest.mark.parametrize("keys", extended_but(DESIGNS, "data=gaussian", "data=wishart", "covariance=spiked"))
def test_the_rows_are_equal_to_the_bit_and_the_summaries_to_rounding(keys):
    ours, theirs = (each.batch(5, 300)(None).samples for each in sources(*keys.split(), p=12))
    for twin, plain in zip(ours, theirs, strict=True):
        assert isinstance(twin, CompiledSample)
        size = plain.t1[:, None, None]
        assert_allclose(twin.cov / size, plain.cov / size, rtol=0, atol=1e-14)
        assert_allclose(twin.cholesky.log_det, plain.cholesky.log_det, rtol=0, atol=1e-11)
        assert_allclose(twin.cholesky.inverse_root, plain.cholesky.inverse_root, rtol=0, atol=1e-9)
        assert_array_equal(twin.rows, plain.rows)
        if plain.has_rows:
            assert_allclose(twin.row_norms, plain.row_norms, rtol=1e-11)


@pytest.mark.parametrize(
    ("keys", "twins"),
    [
        ("covariance@baseline=toeplitz baseline.rho=-0.99", [True, True]),
        ("data=negative_binomial data.mu=0.01", [False, True]),
        ("covariance@baseline=toeplitz data=[t,mixture]", [True, False]),
        ("covariance.scale=2", [False, False]),
        ("+data.mean=3", [False, False]),
    ],
)
def test_wide_toeplitz_rows_are_centred_by_the_twin(keys, twins):
    ours, theirs = (each.batch(5, 40) for each in sources(*keys.split(), n=11, p=130))
    assert [isinstance(each, SeriesSample) for each in ours(None).samples] == twins
    for chosen in (None, np.array([0, 7])):
        for twin, plain in zip(ours(chosen).samples, theirs(chosen).samples, strict=True):
            assert_allclose(twin.centred, plain.centred, rtol=0, atol=1e-12)
            assert_array_equal(twin.centred[..., 0].any(axis=1), plain.centred[..., 0].any(axis=1))
            assert_array_equal(twin.rows, plain.rows)


@pytest.mark.extended
@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("law", ["gaussian", "multivariate_cauchy"])
@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_wide_rows_give_the_same_p_values(hypothesis, law):
    assert_agree(*on_both_paths(f"tests={hypothesis}", f"data={law}", "grid.n=[9,30]", "grid.p=70", "replicates=5"))


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("law", ["multivariate_t", "wishart"])
@pytest.mark.parametrize("hypothesis", extended_but(HYPOTHESES, "identity"))
def test_every_test_gives_the_same_p_values(hypothesis, law):
    assert_agree(*on_both_paths(f"tests={hypothesis}", f"data={law}", "grid.n=[9,41]", "grid.p=[5,18]", "replicates=6"))


@pytest.mark.extended
@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    "keys",
    [
        "grid.n=[20,21,22] grid.p=20",
        "grid.n=[21,22] grid.p=20 data=wishart",
        "grid.n=[2,4,5,20] grid.p=[1,2,3,4,20]",
        "grid.n=[2,3,5] grid.p=[1,2,3,4] data=wishart",
        "covariance@baseline=toeplitz baseline.rho=0.999999999",
        "covariance=equicorrelation covariance.rho=-0.14285714",
        "data=cauchy",
        "data=multivariate_cauchy",
        "data=lognormal data.s=4",
        "data=negative_binomial data.mu=0.05 covariance=identity",
        "data=negative_binomial covariance=identity grid.n=[12,30] grid.p=[1,2,3]",
        "+data.mean=1e9",
        "covariance.scale=1e40 baseline.scale=1e-40",
        "covariance.scale=1e100",
    ],
)
def test_where_rounding_matters(keys):
    typed = {each.partition("=")[0]: each for each in ("grid.n=30", "grid.p=8", *keys.split())}
    assert_agree(*on_both_paths(*FROM_SUMMARIES, *typed.values(), "replicates=2000"))


@pytest.mark.extended
@pytest.mark.usefixtures("eager")
def test_an_own_test_and_an_own_law_get_numpys_numbers():
    def corner(x):
        return abs(x[-1, -1]) % 1

    def uniform(n, p, rng):
        assert isinstance(rng, np.random.Generator)
        return rng.standard_normal((n, p))

    for data in ("gaussian", uniform):
        config = {"tests": {"hypothesis": "identity", "methods": [corner]}, "data": data}
        runs = (covbench.run(*SMALL, f"runner.compiled={each}", config=config) for each in (True, False))
        assert_same_results(*runs)


def test_batches_grow_only_while_no_test_needs_the_rows():
    ours, theirs = sources(n=400)
    usual = theirs.batch_length
    assert ours.batch_length == usual
    data = ours.batch(0, usual)(None)
    assert ours.batch_length > usual
    assert data.samples[0].centred.shape == (usual, 400, 7)
    assert ours.batch_length == usual
    assert not isinstance(ours.batch(0, usual)(None).samples[0], CompiledSample)


def test_the_twin_gives_up_where_it_leaves_most_samples_to_numpy():
    ours, _ = sources("covariance.rho=0.99999")
    assert isinstance(ours.batch(0, 8)(None).samples[1], CompiledSample)
    assert not isinstance(ours.batch(8, 16)(None).samples[1], CompiledSample)


def test_a_recurrence_is_found_only_where_there_is_one():
    root = np.linalg.cholesky(toeplitz(0.6)).T
    assert_allclose(recurrence_of(root), [[1, 0.8, 0.8, 0.8], [0, 0.6, 0.6, 0.6]], rtol=1e-14)
    assert recurrence_of(root.T) is None
    assert recurrence_of(np.linalg.cholesky(np.eye(4) + 1).T) is None


@pytest.mark.extended
@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("first", [True, False])
def test_a_run_begun_on_one_path_resumes_on_the_other(first):
    study = "+experiment=two_sample_power", "grid.n=50"
    succeed(*study, "replicates=37", f"runner.compiled={first}", "hydra.run.dir=run")
    succeed(*study, "replicates=300", f"runner.compiled={not first}", "resume=run")
    assert_agree("run", covbench.run(*study, "runner.compiled=false"))


@pytest.mark.extended
@pytest.mark.usefixtures("eager")
def test_workers_take_the_path_that_the_run_chose():
    study = "+experiment=proportionality_power", "grid.n=[50,400]"
    alone, plain = on_both_paths(*study)
    assert_same_results(covbench.run(*study, *WITH_WORKERS), alone)
    assert not alone["stat"].equals(plain["stat"])  # or this test could not tell the paths apart


@pytest.mark.extended
def test_numba_is_loaded_once_short_studies_add_up_to_a_long_one():
    half = [*LONG[:-2], "replicates=15000", LONG[-1]]
    finished = in_new_process(
        "import sys, covbench\n"
        f"for overrides in ({[*LONG, 'runner.compiled=false']}, {half}, {half}):\n"
        "    covbench.run(*overrides)\n"
        "    print('numba' in sys.modules)"
    )
    assert finished.out.split() == ["False", "False", "True"]
    assert finished.err == ""


@pytest.mark.extended
@pytest.mark.parametrize("fault", ["broken", "switched off", "no place for the cache"])
def test_without_numba_the_run_goes_on_and_says_so_once(fault, folder):
    if fault == "broken":
        write("site/numba.py", "raise ImportError('Numba needs an older NumPy')")
        variables = {"PYTHONPATH": str(folder / "site")}
    elif fault == "switched off":
        variables = {"NUMBA_DISABLE_JIT": "1"}
    else:
        write("file", "")
        variables = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": "file/cache"}
    arguments = ["-m", *LONG, "seed=0,1", "job_reports=false", "hydra.sweep.dir=sweep"]
    finished = in_new_process(f"from covbench.cli.main import execute\nexit(execute({arguments}))", **variables)
    assert finished.err.count("Warning: The compiled path is not used, since N") == 1
    assert (covbench.load("sweep")["status"] == 0).all()


@pytest.mark.usefixtures("eager")
def test_other_numbers_than_numpys_are_never_used(monkeypatch):
    monkeypatch.setattr(source, "Stream", lambda key, *rest: streams.Stream(key + 1, *rest))
    loading.fastest_source.cache_clear()
    with pytest.warns(UserWarning, match="its numbers differ from this NumPy's") as caught:
        ours, plain = on_both_paths(*SMALL)
    assert len(caught) == 1
    assert_same_results(ours, plain)


def test_the_key_is_a_flag():
    assert "runner.compiled" in refused("runner.compiled=sometimes")
