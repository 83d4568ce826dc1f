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

import covbench

RELEASES = [observations.SAVED / name for name in ("release_0_1_0", "release_d0a5334")]
SAVED = RELEASES[-1]
CALIBRATIONS = {
    "identity": ("monte_carlo", "sign_flips"),
    "sphericity": ("monte_carlo", "sign_flips"),
    "proportionality": ("permutation", "pairs", "serial"),
    "two_sample": ("permutation", "pairs", "serial"),
    "correlation": ("permutation", "pairs", "serial"),
    "independence": ("permutation",),
    "set_independence": ("permutation",),
    "repeated_measures": ("monte_carlo", "rotation", "sign_flips"),
}
# For each family, some tests that all its calibrations serve, the library's package, and the arguments of a call.
EXAMPLES = {
    "identity": (("xu_2025",), "identity", ("x - 3", "u")),
    "sphericity": (("chen_2010",), "sphericity", ("x", "u")),
    "proportionality": (("ahmad_2022", "eriksen_1987"), "proportionality", ("x, y", "s, t")),
    "two_sample": (("combined", "box_m", "li_chen_2012"), "two_sample", ("x, y", "s, t")),
    "correlation": (("larntz_perlman_1985", "cai_zhang_2016", "li_chen_2012"), "correlation", ("x, y", "s, t")),
    "independence": (("schott_2005", "leung_drton_2018"), "independence", ("x", "u")),
    "set_independence": (("pillai_1955", "escoufier_1973"), "independence", ("x, y[:30]", "u[:, :3], u[:, 3:8]")),
    "repeated_measures": (("john_1972",), "repeated_measures", ("u[:, :5]", "u[:, :5], v[:, :5]")),
}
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
SETTINGS = ("--config-dir", "mine_conf", "+experiment=two_laws")
NESTED = (
    *("-m", "--config-dir", "mine_conf", "+design/size=a,b"),
    *("tests.methods=lrt", "grid.p=2", "replicates=20", "runner.n_jobs=1"),
)


def exports(module="covbench"):
    """Yield the path and the object of every public name."""
    packages = ("datasets", "diagnostics", "effects", "methods", "multiplicity", "plotting", "simulation")
    for name in [*observations.names(module), *packages * (module == "covbench")]:
        exported = eval(f"{module}.{name}")
        yield f"{module}.{name}", exported
        if inspect.ismodule(exported):
            yield from exports(f"{module}.{name}")


def files(group):
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def laws():
    """Return the simulated laws of rows."""
    others = {*ALTERNATIVES, "file", "mnist", "mnist_sample", "own", "wishart"}
    return [name for name in files("data") if name not in others]


def studies():
    # The last of 260 replicates comes from the second random stream of its cell.
    small = "grid.n=12 grid.p=6 replicates=260"
    groups, one = f"tests.methods=schott_2007 {small}", f"tests=sphericity tests.methods=john_1971 {small}"
    for law in (*laws(), *ALTERNATIVES, "wishart", "mnist_sample", "own data._target_=mine.uniform", f"file {IRIS}"):
        yield f"{groups} data={law}".replace("grid.p=6", "grid.p=3" if "file" in law else "grid.p=6")
    for name in [*sorted(set(files("covariance")) - {"own", "file"}), "own covariance._target_=mine.diagonal"]:
        yield f"{one} covariance={name}"
    yield f"{one} covariance=file covariance.path=sigma.csv".replace("grid.p=6", "grid.p=3")
    for keys in (
        "data.mean=uniform(0,5)",
        "data.groups=[gaussian,t]",
        "covariance.variances=uniform(1,3) baseline.variances=uniform(1,3)",
        "covariance.root=symmetric",
        "covariance=spectral covariance.redraw=true",
        "covariance.rho=1/sqrt(p)",
        "settings.effect=[0.1,0.5] covariance.rho=effect",
    ):
        yield f"{groups} {keys}"
    yield f"tests.methods=box_m {small} grid.groups=[n,n,2*n]"
    yield f"tests=set_independence {small} first_set=2"
    for hypothesis, calibrations in CALIBRATIONS.items():
        tests = ",".join(observations.order(hypothesis))
        for shape in ("grid.n=24 grid.p=4", "grid.n=20 grid.p=70"):
            yield f"tests={hypothesis} tests.methods=[{tests}] {shape} covariance@baseline=spiked replicates=3"
        for calibration in calibrations:
            entries = ",".join(f"{{name:{test},calibration:{calibration}}}" for test in EXAMPLES[hypothesis][0])
            yield f"tests={hypothesis} tests.methods=[{entries}] grid.n=40 grid.p=6 replicates=3"


def calls():
    for hypothesis, (tests, package, samples) in EXAMPLES.items():
        for arguments in samples:
            for method in CALIBRATIONS[hypothesis]:
                for test in tests:
                    yield f"calibrate({package}.{test}, {arguments}, method='{method}', draws=199, rng=1)"
            yield f"calibrate({package}.{tests[0]}, {arguments}, rng=1)"
    for hypothesis, methods in CALIBRATIONS.items():
        own = "gap, x, y[:30]" if ", y" in EXAMPLES[hypothesis][2][0] else "spread, x"
        for method in (each for each in methods if each != "sign_flips"):
            yield f"calibrate({own}, hypothesis='{hypothesis}', method='{method}', draws=199, rng=1)"
    for pair in ("x, y", "u, v"):
        yield f"two_sample.combined({pair}, rng=1)"
        yield f"correlation.cai_zhang_2016({pair}, rng=1)"
        yield f"correlation.li_chen_2012({pair}, rng=1)"
        yield f"relative_distance({pair})"
    yield "two_sample.combined(u[:, :9], v[:, :9], u[:, 9:18], rng=1)"
    yield "calibrate(two_sample.combined, s, t, method='serial', block_length=12, rng=1)"
    yield "calibrate(two_sample.schott_2007, s, t, method='serial', standardize=True, rng=1)"
    yield "repeated_measures.epsilon(x, y)"
    yield "repeated_measures.mauchly_1940(x, contrasts=[[1, -1, 0, 0], [0, 0, 1, -1]])"
    yield "differing_correlations(x, y)"
    yield "differing_correlations(x, y, scores='fisher', adjust='holm')"
    yield "differing_covariances(x, y)"
    yield "log_det_ratio(x, y)"
    yield "relative_eigenvalues(x, y, rng=1)"
    for name in (each for each in laws() if "cauchy" not in each):  # those two are presets of the t laws
        yield f"generate_heavy_tailed_samples(np.cov(x.T), 2, '{name}', rng=1)"
    for name in ("condition_and_rank", "eigen_spectrum", "henze_zirkler", "mardia", "royston"):
        yield f"{name}(x)"
    p_values = "u[0, :12] ** 8"
    for package in ("fdr", "fwer"):
        names = set(observations.names(f"covbench.multiplicity.{package}")) - {"romano_wolf", "weighted_bh"}
        yield from (f"{package}.{name}({p_values})" for name in sorted(names))
    yield f"fdr.weighted_bh({p_values}, np.arange(1, 13))"
    yield "fwer.romano_wolf(2 * u[0, :5], v[:, :5])"


def commands():
    yield "summary.csv +experiment=identity_power"
    yield f"summary.csv {' '.join(SETTINGS)}"
    analysis = f"task=analyze {IRIS} tests.methods=[{{name:combined,calibration:permutation,draws:999}}]"
    yield from (f"{table}.csv {analysis}" for table in ("result", "pairs", "effects", "entries"))
    scan = "scan.csv task=scan input.path=wine.csv input.group=cultivar input.groups=[1,3] scan.block_size=2"
    yield f"{scan} tests.methods=srivastava_2007"
    # These take three rounds: 199, 1,999 and 9,999 draws.
    yield f"{scan} tests.methods=combined"
    yield f"{scan} tests.methods=box_m scan.calibration=permutation"
    yield f"{scan} tests.methods=li_chen_2012 scan.calibration=serial scan.draws=999"
    yield f"{scan} tests=correlation tests.methods=larntz_perlman_1985 scan.calibration=permutation"


def named_analyses():
    two, close = "{'first': s, 'second': 1.15 * t}", "{'first': x, 'second': y}"
    for arguments, test, calibration in (
        ("iris, species", "combined", "permutation"),
        (close, "combined", "permutation"),
        (close, "box_m", "pairs"),
        (close, "box_m", "permutation"),
        ("{'first': u, 'second': 2 * v}", "combined", "permutation"),
        (f"{two}, dependence='serial'", "combined", "serial"),
        (f"{two}, block_length=20", "combined", "serial"),
        ("iris, species, hypothesis='proportionality'", "eriksen_1987", "permutation"),
        (f"{close}, hypothesis='proportionality'", "ahmad_2022", "pairs"),
        ("iris, species, hypothesis='correlation'", "larntz_perlman_1985", "permutation"),
        (f"{close}, hypothesis='correlation'", "li_chen_2012", "permutation"),
        ("u, hypothesis='sphericity'", "xu_2025", "sign_flips"),
        ("x, hypothesis='sphericity'", "xu_2025", "monte_carlo"),
        ("x, sigma0=np.cov(y.T)", "xu_2025", "monte_carlo"),
        ("x, hypothesis='independence'", "schott_2005", "permutation"),
        ("x, second_set=['2', '3']", "pillai_1955", "permutation"),
        ("iris, species, hypothesis='repeated_measures'", "john_1972", "rotation"),
        ("u[:, :4], hypothesis='repeated_measures'", "mauchly_1940", "monte_carlo"),
    ):
        entry = {"name": test, "calibration": calibration, "draws": 499}
        yield f"covbench.analyze({arguments}, tests=[{entry}], replicates=100, seed=2)"


def bare_names():
    for name in sorted({name for each in CALIBRATIONS for name in observations.order(each)}):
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
    succeed(*SETTINGS, "hydra.run.dir=settings")
    Path("stop").touch()
    assert command(*SETTINGS, "hydra.run.dir=unfinished").status == 130
    Path("stop").unlink()
    # Two folders that this release got wrong: one's results.nc cannot be read, and one mixes two versions of a test.
    succeed(*NESTED, "hydra.sweep.dir=nested")
    shutil.copytree("settings", "mixed")
    Path("rival_helper.py").write_text("POWER = 3\n")
    succeed(*SETTINGS, "only=[Normal]", "resume=mixed")
    for name in ("run", "settings", "unfinished", "nested", "mixed"):
        # Hydra's records hold the paths of the machine, and the figures are drawn again from the results.
        extras = ("*.yaml", "*.log", "*.png", "*.pdf", "*.html", "*.tex", "*.md", "diagnostics.csv")
        shutil.copytree(name, SAVED / name, ignore=shutil.ignore_patterns(".*", *extras))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    SAVED.mkdir()  # a release is recorded once
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        observations.furnish()
        public = dict(exports())
        save("names", ["covbench", *(path for path, each in public.items() if inspect.ismodule(each))])
        save("parameters", [path for path, each in public.items() if not inspect.ismodule(each)])
        save("config", configs())
        save("order", list(CALIBRATIONS))
        save("family", bare_names())
        save("study", studies())
        save("call", calls())
        save("command", commands())
        save("named_analysis", named_analyses())
        save_runs()
