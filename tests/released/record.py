"""Save what a release does, for test_release.py. Run it once, on the released code: python -m released.record"""

import contextlib
import inspect
import json
import shutil
import tempfile
import warnings
from pathlib import Path

from commands import command, succeed
from released import observations
from released.observations import SAVED

import covbench

FAMILIES = ("identity", "sphericity", "proportionality", "two_sample")
LAWS = ("gaussian", "t", "multivariate_t", "laplace", "lognormal", "pareto", "scale_mixture", "variance_gamma")
ALTERNATIVES = ("mixture", "scaled_cov", "rank1_bump", "eig_bump")
CONF = Path(covbench.__file__).parents[1] / "conf"
IRIS = "input.path=iris.csv input.group=Species"
RUN = (
    *("tests=sphericity", "data=t", "covariance=spiked", "grid.n=[4,12]", "grid.p=5", "replicates=20"),
    "tests.methods=[muirhead_2009,{name:john_1971,calibration:monte_carlo,draws:99},{_target_:mine.lottery}]",
    "runner.n_jobs=1",
)
SWEEP = (
    *("-m", "tests=proportionality", "data=laplace,lognormal", "grid.n=12", "grid.p=3", "replicates=20"),
    "tests.methods=[{name:ahmad_2022,calibration:pairs,draws:19},{_target_:mine.gap,calibration:permutation,draws:19}]",
    "runner.n_jobs=1",
)


def exports(module="covbench"):
    """Yield the path and the object of every public name."""
    packages = ("datasets", "diagnostics", "methods", "multiplicity", "plotting", "simulation")
    for name in [*observations.names(module), *packages * (module == "covbench")]:
        exported = eval(f"{module}.{name}")
        yield f"{module}.{name}", exported
        if inspect.ismodule(exported):
            yield from exports(f"{module}.{name}")


def files(group):
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def studies():
    # The last of 260 replicates comes from the second random stream of its cell.
    small = "grid.n=12 grid.p=6 replicates=260"
    groups, one = f"tests.methods=schott_2007 {small}", f"tests=sphericity tests.methods=john_1971 {small}"
    for law in (*LAWS, *ALTERNATIVES, "wishart", "mnist_sample", "own data._target_=mine.uniform", f"file {IRIS}"):
        yield f"{groups} data={law}".replace("grid.p=6", "grid.p=3" if "file" in law else "grid.p=6")
    yield f"{one} data=[multivariate_t,mixture] seed=7"
    for name in [*sorted(set(files("covariance")) - {"own", "file"}), "own covariance._target_=mine.diagonal"]:
        yield f"{one} covariance={name}"
    yield f"{one} covariance=spectral covariance.draw=1"
    for hypothesis in FAMILIES:
        tests = ",".join(observations.order(hypothesis))
        baseline = "covariance@baseline=spiked baseline.scale=3 grid.group_ratio=1.5"
        for shape in ("grid.n=24 grid.p=4", "grid.n=20 grid.p=70"):
            yield f"tests={hypothesis} tests.methods=[{tests}] {shape} {baseline} replicates=3"
    for hypothesis, test, own, calibration in (
        ("identity", "chen_2010", "spread", "monte_carlo"),
        ("sphericity", "john_1971", "spread", "monte_carlo"),
        *(("two_sample", "li_chen_2012", "gap", each) for each in ("permutation", "pairs")),
        *(("proportionality", "ahmad_2022", "gap", each) for each in ("permutation", "pairs")),
    ):
        entries = (
            f"{{name:{test},calibration:{calibration}}},{{_target_:mine.{own},calibration:{calibration},draws:99}}"
        )
        yield f"tests={hypothesis} tests.methods=[{entries}] grid.n=30 grid.p=6 replicates=3 baseline.scale=2"
    yield f"tests.methods=[{{_target_:mine.lottery}}] {small}"


def calls():
    for pair in ("x, y", "u, v"):
        yield f"two_sample.chang_2017({pair}, rng=1)"
        for method in ("permutation", "pairs"):
            for test in ("two_sample.li_chen_2012", "two_sample.cai_2013", "proportionality.ahmad_2022", "gap"):
                yield f"calibrate({test}, {pair}, method='{method}', rng=1)"
            yield f"calibrate(two_sample.schott_2007, {pair}, method='{method}', standardize=True, rng=1)"
    yield "two_sample.ding_2024(u, v, rng=1)"
    yield "calibrate(two_sample.li_chen_2012, x, y, rng=1)"
    yield "calibrate(two_sample.box_m, x, y, x + z[:1] * x[::-1], draws=199, rng=1)"
    yield "calibrate(gap, x, 3 * y, hypothesis='proportionality', rng=1)"
    yield "calibrate(spread, 3 * u, hypothesis='sphericity', rng=1)"
    yield "calibrate(spread, 2**0.5 * u, rng=1)"
    yield "calibrate(identity.lrt, x, sigma0=np.cov(y.T), rng=1)"
    yield "calibrate(sphericity.chen_2010, u, rng=1)"
    yield "calibrate(sphericity.john_1971, u.reshape(3, 100, 4), rng=1)"
    for law in ("normal", *LAWS):
        yield f"generate_heavy_tailed_samples(np.cov(x.T), 2, '{law}', rng=1)"
    for name in ALTERNATIVES:
        yield f"generate_heavy_tailed_alternative(np.cov(x.T), 3, 't', rng=1, options={{'alt': '{name}'}})['X']"
    yield from (
        "generate_block_diagonal_cov(3, 2, rng=1)",
        "generate_low_rank_cov(3, 2, 0.5, rng=1)",
        "generate_marchenko_pastur(3, 8, rng=1)",
        "generate_sparse_precision_cov(4, 0.5, rng=1)",
        "generate_spectral_cov(3, rng=1)",
        "generate_spiked_covariance(3, rng=1)",
        "sample_cov_uniform_correlation(3, rng=1)",
        "sample_goe(3, rng=1)",
        "analyze_pvalues(u.ravel()[:60] % 1, seed=1)",
    )


def commands():
    yield "summary.csv +experiment=identity_power"
    yield "summary.csv +experiment=mnist"
    yield "summary.csv -m +experiment=sphericity_power covariance.rho=0.1,0.2 grid.n=50"
    yield f"tests.csv task=analyze {IRIS} analyze.replicates=0"
    scan = "scan.csv task=scan input.path=wine.csv input.group=cultivar scan.block_size=3"
    yield scan
    yield f"{scan} scan.standardize=true"
    yield f"{scan} scan.standardize=true scan.calibration=permutation scan.draws=1999"
    yield f"{scan} scan.calibration=pairs scan.draws=1999 tests.methods=box_m seed=3"
    yield "sample_size.csv task=sample_size tests.methods=box_m grid.p=3 covariance.rho=0.6 replicates=100"


def analyses():
    for arguments in ("iris, species", "iris, species, hypothesis='proportionality'", "x", "x, sigma0=np.cov(y.T)"):
        yield f"covbench.analyze({arguments}, draws=19, replicates=0)"
    yield "covbench.analyze(np.vstack([u, v]), [0] * 20 + [1] * 24, draws=19, replicates=0, seed=5)"


def bare_names():
    for name in sorted({name for each in FAMILIES for name in observations.order(each)}):
        for place in ("study", "one_sample", "sigma0", "groups"):
            with contextlib.suppress(covbench.InputError):
                observations.family(f"{place} {name}")
                yield f"{place} {name}"


def configs():
    """Return the default config, and for each shipped file the sections that it changes."""
    usual = observations.config("")
    choices = [
        f"{group}={name}" for group in ("data", "covariance", "tests", "grid", "runner") for name in files(group)
    ]
    choices += ["covariance@baseline=toeplitz", *(f"+experiment={name}" for name in files("experiment"))]
    return {"": usual} | {
        choice: {key: value for key, value in observations.config(choice).items() if value != usual[key]}
        for choice in choices
    }


def save(kind, values):
    if not isinstance(values, dict):
        values = {case: getattr(observations, kind)(case) for case in values}
    lines = ",\n".join(f"{json.dumps(case)}: {json.dumps(value)}" for case, value in values.items())
    (SAVED / f"{kind}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def save_runs():
    succeed(*RUN, "hydra.run.dir=run")
    succeed(*SWEEP, "hydra.sweep.dir=sweep")
    Path("stop").touch()
    assert command(*RUN, "hydra.run.dir=unfinished").status == 130
    for name in ("run", "sweep", "unfinished"):
        # Hydra's records hold the paths of the machine, and the figures are drawn again from the results.
        extras = shutil.ignore_patterns(".*", "*.yaml", "*.png", "*.pdf", "*.html", "diagnostics.csv")
        shutil.copytree(name, SAVED / name, ignore=extras)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    SAVED.mkdir()  # a release is recorded once
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        observations.furnish()
        public = dict(exports())
        save("names", ["covbench", *(path for path, each in public.items() if inspect.ismodule(each))])
        save("parameters", [path for path, each in public.items() if not inspect.ismodule(each)])
        save("config", configs())
        save("order", FAMILIES)
        save("family", bare_names())
        save("study", studies())
        save("call", calls())
        save("command", commands())
        save("analysis", analyses())
        save_runs()
