"""Arithmetic, groups, laws and structures give the data that their definitions say."""

import numpy as np
import pytest
from commands import refused
from experiment.studies import WITH_WORKERS, assert_same_results, drawn, write
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import covbench
from covbench.config.compose import compose_config
from covbench.experiment.draw.covariances import Matrices
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.schema import Cell
from covbench.simulation._arithmetic import substituted

pytestmark = pytest.mark.usefixtures("folder")
TWO = "tests=two_sample"


def matrices(p, *overrides, replicate=0):
    """Return the roots of both groups under h1."""
    design = plan_study(compose_config(TWO, "grid.n=10", f"grid.p={p}", *overrides)).design
    return [each.root for each in Matrices(design.at(10, p), p, replicate).colourings("h1")]


def factor(root):
    return root.colour(np.eye(root.inputs)).T


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("p/2", 50),
        ("0.07*p", 7),
        ("round(n/20)", 3),
        ("floor(0.29*p)", 29),
        ("-2^2 + (n > 5)", -3),
        ("sqrt(log(p)/n)", 0.303485425877),
        ("min(p, n) % 7 + v^2", 5),
    ],
)
def test_arithmetic(text, value):
    found = substituted("key", text, {"n": 50, "p": 100, "v": -2})
    assert (found, type(found)) == (pytest.approx(value), type(value))


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        (['covariance.rho=\'open("made","w")\''], ["neither a number nor arithmetic"]),
        (["covariance.rho=p.real"], ["neither a number nor arithmetic"]),
        (["covariance.rho=9^9^9^9"], ["not a finite number"]),
        (["covariance.rho=1/q"], ["covariance.rho", "uses q"]),
        (["covariance.rho=p/10"], ["covariance.rho=2", "comes from p/10", "n = 50, p = 20"]),
        (["covariance=spiked", "covariance.num_spikes=p/2", "grid.p=[4,5]"], ["=2.5", "round(...)", "p = 5"]),
        (["covariance.variances=j-1"], ["covariance.variances", "above 0"]),
        (["covariance.root=square"], ["covariance.root=square"]),
        (["covariance=banded", "covariance.correlations=[0.9]"], ["covariance.correlations", "not positive definite"]),
        (["covariance=sparse_difference", "covariance.size=3"], ["covariance.size=3", "ridge=0.05"]),
        (["covariance@baseline=block_difference"], ["cannot be it"]),
        (["covariance.root=symmetric", "grid.p=100000"], ["GB", "dense"]),
        (["covariance=banded", "data=eig_bump", "grid.p=100000"], ["GB", "dense"]),
        (["grid.cells=[50,10]"], ["pairs of n and p"]),
        (["grid.cells=[[50,10]]", "grid.n=20"], ["grid.n does nothing beside grid.cells"]),
        (["tests=identity", "grid.groups=3"], ["grid.groups=3", "one sample"]),
        (["grid.groups=[30,40,50]"], ["begins with 30", "grid.n=30"]),
        ([TWO, "data.groups=[t]"], ["data.groups", "2 groups"]),
        (["data=wishart", "data.mean=1"], ["neither a mean"]),
        (["data=t", "data.df=2"], ["scatter=true"]),
    ],
)
def test_a_design_that_cannot_be_drawn(arguments, phrases, folder):
    message = refused(*arguments)
    assert [phrase for phrase in phrases if phrase not in message] == []
    assert not list(folder.iterdir())


def test_a_parameter_that_follows_the_cell_gives_the_values_of_its_number():
    common = ("replicates=20", "tests.methods=chen_2010", "covariance=spiked", "data=gamma")
    following = ("covariance.num_spikes=p/2", "covariance.scale=1+10/n", "data.shape=min(n,p)")
    dataset = covbench.run(*common, *following, "grid.cells=[[10,4],[20,6]]")
    assert (dataset["status"].sel(n=10, p=6) == 3).all()
    for n, p, scale in [(10, 4, 2), (20, 6, 1.5)]:
        fixed = (f"covariance.num_spikes={p // 2}", f"covariance.scale={scale}", f"data.shape={p}")
        assert_same_results(dataset.sel(n=[n], p=[p]), covbench.run(*common, *fixed, f"grid.n={n}", f"grid.p={p}"))


def test_an_own_functions_text_and_keys_stay_its_own():
    write("mine.py", "import numpy as np\ndef f(p, top, root, kind='a'): return top * root * np.eye(p) * len(kind)")
    keys = ("covariance=own", "covariance._target_=mine.f", "+covariance.top=p/2", "covariance.root=5")
    assert_allclose(matrices(4, *keys, "+covariance.kind=p-n")[1].dense(), 30 * np.eye(4))


INDEX = np.arange(7)
DISTANCE = np.abs(INDEX[:, None] - INDEX)
STRUCTURES = {
    "moving_average coefficients=[2,1]": linalg.toeplitz([6, 4, 1, 0, 0, 0, 0]),
    "banded correlations=[0.4,0.1]": linalg.toeplitz([1, 0.4, 0.1, 0, 0, 0, 0]),
    "blocks sizes=[4,2] rho=0.6": linalg.block_diag(*(0.4 * np.eye(size) + 0.6 for size in (4, 2, 1))),
    "eigenvalues values=[4,4,1]": np.diag([4, 4, 1, 1, 1, 1, 1]),
    "eigenvalues values=j/p": np.diag((INDEX + 1) / 7),
    "formula entries=(-1)^(i+j)*0.4^(abs(i-j)^0.1)": (-1.0) ** DISTANCE * 0.4 ** (DISTANCE**0.1),
    "toeplitz rho=0.5 variances=j^2 scale=2": 2 * np.outer(INDEX + 1, INDEX + 1) * 0.5**DISTANCE,
    "block_difference num_variables=3 size=0.5": np.eye(7) + 0.5 * np.outer(INDEX < 3, INDEX < 3),
}


@pytest.mark.parametrize("root", ["null", "cholesky", "symmetric"])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_structure_and_its_root(structure, root):
    name, *keys = structure.split()
    _, found = matrices(7, f"covariance={name}", *(f"covariance.{key}" for key in keys), f"covariance.root={root}")
    sigma, a = STRUCTURES[structure], factor(found)
    assert_allclose(a @ a.T, sigma, atol=1e-12)
    assert_allclose(found.dense(), sigma, atol=1e-12)
    assert_allclose(found.whiten(factor(found.square()).T.copy()), np.eye(7), atol=1e-9)
    if root != "null":
        assert_allclose(a, np.linalg.cholesky(sigma) if root == "cholesky" else linalg.sqrtm(sigma), atol=1e-9)


def test_a_moving_average_is_the_sum_itself():
    _, root = matrices(3, "covariance=moving_average", "covariance.coefficients=[2,1]")
    assert_array_equal(factor(root), [[1, 2, 1, 0, 0], [0, 1, 2, 1, 0], [0, 0, 1, 2, 1]])


@pytest.mark.parametrize("law", ["gaussian", "wishart"])
def test_a_moving_average_as_sigma0_gives_a_true_null(law):
    keys = ("covariance@baseline=moving_average", "covariance=moving_average", "covariance.scale=4", f"data={law}")
    for scenario, variance in (("h0", 1), ("h1", 4)):
        (rows,) = drawn(scenario, 5001, 3, 8, *keys)
        assert_allclose((rows.mT @ rows).mean(axis=0) / 5000, variance * np.eye(3), atol=0.03 * variance)


@pytest.mark.parametrize("name", ["moving_average", "banded", "blocks", "eigenvalues", "rank_one_difference"])
def test_structures_that_need_no_matrix(name):
    groups = drawn("h1", 3, 300_000, 1, TWO, f"covariance={name}", "covariance.variances=uniform(1,2)")
    assert 1.4 < groups[1].var() < 2


def test_a_sparse_difference_with_one_ridge_for_both():
    base = ("covariance@baseline=toeplitz", "baseline.variances=uniform(0.5,2.5)", "baseline.scale=2")
    difference = (
        "covariance=sparse_difference",
        "covariance.size=uniform(0,4)*largest_variance",
        "covariance.ridge=0.05",
    )
    sigma = matrices(12, *base)[0].dense()
    first, second = (root.dense() for root in matrices(12, *base, *difference))
    added = second - first
    assert np.count_nonzero(np.triu(added, 1) > 1e-9) == 4
    assert sigma.diagonal().max() < added.max() < 4 * sigma.diagonal().max()
    ridge = abs(min(np.linalg.eigvalsh(each)[0] for each in (sigma, sigma + added))) + 0.05
    assert_allclose(first, sigma + ridge * np.eye(12), atol=1e-12)
    # The null knows nothing of the difference.
    assert_array_equal(drawn("h0", 5, 12, 2, TWO, *base, *difference), drawn("h0", 5, 12, 2, TWO, *base))


def test_a_rank_one_difference_has_its_size():
    first, second = matrices(6, "covariance=rank_one_difference", "covariance.size=3", "covariance.num_variables=2")
    added = second.dense() - first.dense()
    assert_allclose(np.linalg.eigvalsh(added), [0, 0, 0, 0, 0, 3], atol=1e-12)
    assert_allclose(added[2:], 0, atol=1e-12)


REDRAWN = (TWO, "baseline.variances=uniform(1,100)", "baseline.redraw=true", "data=mixture")


def test_a_matrix_drawn_anew_is_shared_by_the_groups_and_fixed_by_the_replicate():
    first, second = (rows.var(axis=1) for rows in drawn("h0", 4000, 3, 4, *REDRAWN))
    assert_allclose(first, second, rtol=0.15)
    assert np.ptp(first, axis=0).min() > 20
    source = CellSource(plan_study(compose_config(*REDRAWN)).design, Cell("h1", 6, 3))
    assert_array_equal(source.rows(5, 7), np.array(source.rows(0, 9))[:, 5:7])


@pytest.mark.extended
def test_workers_draw_the_same_matrices_anew():
    study = (*REDRAWN, "grid.n=8", "grid.p=3", "replicates=30", "tests.methods=box_m")
    assert_same_results(covbench.run(*study), covbench.run(*study, *WITH_WORKERS))


def test_the_last_group_differs_and_each_has_its_size_law_and_mean():
    laws = "data.groups=[gamma,{mean:[1,2]},{name:logistic,mean:uniform(10,11)}]"
    groups = drawn("h1", 30000, 2, 1, "grid.groups=[n,n/2,2*n]", "covariance=three_identity", laws)
    assert [each.shape[1] for each in groups] == [30000, 15000, 60000]
    assert_allclose([each[0].var(axis=0).mean() for each in groups], [1, 1, 3], rtol=0.05)
    assert_allclose([stats.skew(each[0]).mean() for each in groups], [1, 0, 0], atol=0.1)
    assert_allclose([each[0].mean(axis=0) for each in groups[:2]], [[0, 0], [1, 2]], atol=0.04)
    assert ((groups[2][0].mean(axis=0) - 10.5) ** 2 < 0.3).all()


@pytest.mark.parametrize(
    "keys",
    [
        (TWO, "tests.methods=box_m"),
        ("tests=proportionality", "tests.methods=eriksen_1987"),
        ("tests=correlation", "tests.methods=jennrich_1970"),
        ("tests=repeated_measures", "tests.methods=mauchly_1940", "covariance.rho=0.6"),
    ],
)
def test_three_groups_give_a_true_null(keys):
    summary = covbench.summarize(covbench.run(*keys, "grid.groups=3", "grid.n=200", "grid.p=4", "replicates=1000"))
    size, power = summary["rejection_rate"]
    assert 0.025 < size < 0.08
    assert power > 0.5


def test_three_groups_of_real_rows_share_no_row():
    write("rows.csv", "a,kind\n" + "".join(f"{k * 37 % 101}.5,{'uv'[k >= 20]}\n" for k in range(30)))
    keys = ("data=file", "input.path=rows.csv", "input.group=kind", "grid.groups=3")
    first, second, last = (set(each.ravel()) for each in drawn("h1", 10, 1, 1, *keys))
    assert (len(first | second), last) == (20, {k * 37 % 101 + 0.5 for k in range(20, 30)})


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        (["data=gamma"], stats.gamma(4, -2, 0.5)),
        (["data=logistic"], stats.logistic(0, 3**0.5 / np.pi)),
        (["data=cauchy"], stats.cauchy()),
        (["data=multivariate_t", "data.df=2", "data.scatter=true"], stats.t(2)),
    ],
)
def test_a_law_against_scipys(keys, law):
    (rows,) = drawn("h0", 20000, 1, 1, "tests=sphericity", *keys)
    assert stats.kstest(rows.ravel(), law.cdf).pvalue > 0.001


def test_counts_against_scipys():
    (rows,) = drawn("h0", 50000, 1, 1, "data=negative_binomial")
    counts = np.bincount(np.rint(2 * rows.ravel() + 2).astype(int))[:8]
    assert_allclose(counts / 50000, stats.nbinom(2, 0.5).pmf(range(8)), atol=0.006)
