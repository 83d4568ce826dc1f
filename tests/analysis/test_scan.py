import re
import warnings

import numpy as np
import pandas as pd
import pytest
from commands import command, refused, succeed
from datasets.mirror import cache_stand_ins, empty_cache
from samples import toeplitz
from scipy import signal, stats

import covbench
from covbench._analysis import scan as compute
from covbench._analysis.scan import run_scan
from covbench._analysis.scan_figures import plot_scans
from covbench._analysis.scan_report import comparison, draws_needed, figure_note, plan_warnings
from covbench.config.compose import compose_config
from covbench.datasets import load_leukemia
from covbench.experiment.seeds import numbered_streams
from covbench.experiment.workers import open_workers, read_runner
from covbench.methods import calibrate, proportionality, two_sample
from covbench.methods._core.outcome import Outcome
from covbench.simulation import generate_heavy_tailed_samples
from covbench.tasks.scan import plan_scan

pytestmark = pytest.mark.usefixtures("folder")

FILE = ("task=scan", "input.path=data.csv", "input.group=kind")
ARRAYS = ("task=scan", "input.path=data.npz", "input.group=y")
PLAIN = "tests.methods=srivastava_2007"


def gaussian(p=23, sizes=(30, 20)):
    rng = np.random.default_rng(0)
    return [rng.normal(size=(n, p)) for n in sizes]


def save_csv(groups, names=None, labels="abc"):
    frame = pd.DataFrame(np.vstack(groups), columns=names or [f"g{j}" for j in range(groups[0].shape[1])])
    frame.assign(kind=np.repeat(list(labels)[: len(groups)], [len(g) for g in groups])).to_csv("data.csv", index=False)


def save_arrays(groups):
    np.savez("data.npz", X=np.vstack(groups), y=np.repeat(["a", "b"], [len(group) for group in groups]))


def planned(*overrides):
    return plan_scan(compose_config(*overrides))


def scanned(*overrides, **runner):
    with open_workers(read_runner({"n_jobs": 1} | runner)) as workers:
        return run_scan(planned(*overrides), workers)


def one_by_one(test, groups, size=5):
    starts = range(0, groups[0].shape[1] - size + 1, size)
    return pd.DataFrame([dict(test(*(group[:, j : j + size] for group in groups))) for j in starts])


def test_the_command_writes_the_table_the_figure_and_the_report(folder):
    a, b = gaussian()
    b[:, 5:10] *= 3
    save_csv([a, b])
    finished = succeed(*FILE, PLAIN, "hydra.run.dir=out", render=True)
    table = pd.read_csv("out/scan.csv")
    assert table["block"].tolist() == [1, 2, 3, 4]
    assert table["features"][1] == "g5; g6; g7; g8; g9"
    expected = one_by_one(two_sample.srivastava_2007, [a, b])
    np.testing.assert_allclose(table[["stat", "p_value"]], expected, rtol=1e-9)
    p = expected["p_value"]
    np.testing.assert_allclose(table["p_bonferroni"], np.minimum(4 * p, 1), rtol=1e-9)
    for method in ("bh", "by"):
        np.testing.assert_allclose(table[f"p_{method}"], stats.false_discovery_control(p, method=method), rtol=1e-9)
    assert "not tested: g20, g21, g22." in finished.out
    assert "Bonferroni 1, Holm 1, BH 1, BY 1" in finished.out
    assert finished.err.count("Warning") == finished.err.count("has no calibration") == 1
    assert (folder / "out/scan.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "out/scan.png").read_bytes().startswith(b"\x89PNG")
    assert "data:image/png" in (folder / "out/report.html").read_text("utf-8")
    assert "already holds results" in refused(*FILE, "hydra.run.dir=out")


def test_the_leukemia_experiment_standardises_and_says_what_that_costs():
    x, y = load_leukemia()
    expected = one_by_one(two_sample.srivastava_2007, [stats.zscore(x[y == name], ddof=1) for name in "BT"])
    table = scanned("+experiment=leukemia")
    np.testing.assert_allclose(table[["stat", "p_value"]], expected, rtol=1e-8, atol=1e-12)
    (warning,) = plan_warnings(planned("+experiment=leukemia"))
    assert "very conservative" in warning
    assert "scan.calibration=permutation" in warning
    assert not any(plan_warnings(planned("+experiment=leukemia", "scan.calibration=permutation")))


def test_the_tcga_experiment_compares_brca_with_luad(monkeypatch, folder):
    arrays = cache_stand_ins(monkeypatch, folder / "cache", ["tcga"])["tcga"]
    groups = [arrays["X"][arrays["y"] == name, 11:].astype(float) for name in ("BRCA", "LUAD")]
    table = scanned("+experiment=tcga")
    expected = one_by_one(two_sample.srivastava_2007, [stats.zscore(group, ddof=1) for group in groups])
    np.testing.assert_allclose(table["p_value"][2:], expected["p_value"], rtol=1e-8)
    assert table["reason"][1].startswith("gene_5 is constant in BRCA")
    chosen = planned(
        "+experiment=tcga", "input.groups=[kirc,COAD]", "input.columns=[gene_9,gene_1]", "scan.block_size=2"
    )
    assert comparison(chosen) == "KIRC (n = 15) against COAD (n = 8)"
    np.testing.assert_array_equal(chosen.blocks[1][0], arrays["X"][arrays["y"] == "COAD"][:, [10, 2]])


@pytest.mark.parametrize("experiment", ["tcga", "leukemia"])
def test_a_file_takes_over_from_a_named_data_set(experiment, monkeypatch, folder):
    empty_cache(monkeypatch, folder / "cache")
    save_csv(gaussian())
    scan = planned(f"+experiment={experiment}", *FILE[1:])
    assert (comparison(scan), scan.standardize) == ("a (n = 30) against b (n = 20)", True)


@pytest.mark.parametrize("calibration", ["null", "permutation"])
def test_a_constant_feature_makes_a_degenerate_block_and_not_noise(calibration):
    a, b = gaussian(25)
    a[:, 1] = 0.1  # its mean is not exactly 0.1
    b[:, 12] = np.resize([0.3, 0.1 + 0.2], len(b))
    a[:-1, 20] = 7  # it varies, though only in the last row
    save_arrays([a, b])
    table = scanned(*ARRAYS, PLAIN, "scan.standardize=true", f"scan.calibration={calibration}", "scan.draws=99")
    assert table["p_value"].isna().tolist() == [True, False, True, False, False]
    assert "is constant in a" in table["reason"][0]
    assert "is constant in b" in table["reason"][2]
    np.testing.assert_allclose(table["p_bonferroni"], np.minimum(3 * table["p_value"], 1))


def test_degenerate_blocks_are_named_and_users_text_stays_text(folder):
    a, b = gaussian(15)
    b[:, :5] *= 3
    a[:, 7] = a[:, 6]
    save_csv([a, b], ["=1+1", "<b>x", *(f"g{j}" for j in range(2, 15))], ["$a_$", "<i>"])
    finished = succeed(*FILE, "tests.methods=box_m", "hydra.run.dir=out", render=True)
    table = pd.read_csv("out/scan.csv")
    assert table["reason"].notna().tolist() == [False, True, False]
    assert table["p_bonferroni"][0] == pytest.approx(2 * table["p_value"][0], rel=1e-12, abs=0)
    assert "Tested m = 2 of 3 blocks." in finished.out
    assert "1 degenerate block, not counted in m: 2." in finished.out
    assert table["features"][0].startswith("'=1+1")
    page = (folder / "out/report.html").read_text("utf-8")
    assert "&lt;b&gt;x" in page
    assert "<b>" not in page
    assert "<i>" not in page


def test_a_single_block_whose_p_value_underflows_is_still_drawn():
    a, b = gaussian(5, (200, 200))
    save_arrays([a, 100 * b])
    table = scanned(*ARRAYS, "tests.methods=box_m")
    assert table["p_value"].tolist() == [0]
    ax = plot_scans({"Each block": table}, 0.05, "", "").axes[0]
    (mark,) = (line for line in ax.lines if line.get_label() == "p underflows to 0")
    assert -np.log10(0.05) < mark.get_ydata()[0] < ax.get_ylim()[1]


def test_a_scan_with_no_testable_block_fails_and_keeps_its_reasons():
    a, b = gaussian(10)
    a[:, ::5] = 1
    save_csv([a, b])
    finished = command(*FILE, "scan.standardize=true", "hydra.run.dir=out")
    assert finished.status == 1
    assert "No block could be tested; in the first, g0 is constant in a" in finished.err
    assert pd.read_csv("out/scan.csv")["reason"].notna().all()


@pytest.mark.parametrize(
    ("name", "test", "sizes"),
    [
        ("box_m", two_sample.box_m, (30, 20, 25)),
        ("li_chen_2012", two_sample.li_chen_2012, (30, 20)),
        ("liu_2014", proportionality.liu_2014, (30, 20)),
    ],
)
def test_the_test_and_the_block_size_can_be_chosen(name, test, sizes):
    groups = gaussian(sizes=sizes)
    save_csv(groups)
    table = scanned(*FILE, f"tests.methods={name}", "scan.block_size=7")
    np.testing.assert_allclose(table[["stat", "p_value"]], one_by_one(test, groups, 7), rtol=1e-8)


def test_a_users_own_test_scans_and_its_faults_stay_with_their_block(folder, monkeypatch):
    (folder / "scan_levene.py").write_text(
        "from scipy.stats import levene\n\n"
        "def test(x, y):\n"
        "    if x[0, 0] == 99:\n"
        "        raise ValueError('not this one')\n"
        "    return levene(x.ravel(), y.ravel())\n"
    )
    monkeypatch.syspath_prepend(folder)
    a, b = gaussian(15)
    a[0, 5] = 99
    save_csv([a, b])
    table = scanned(*FILE, "tests.methods=[{_target_:scan_levene.test}]")
    assert table["reason"].tolist() == ["", "ValueError: not this one", ""]
    assert table["p_value"][2] == pytest.approx(stats.levene(a[:, 10:].ravel(), b[:, 10:].ravel()).pvalue)


@pytest.mark.extended
def test_calibrated_values_depend_only_on_the_seed_and_the_block(monkeypatch):
    a, b = gaussian(60)
    b[:, :5] *= 4
    save_arrays([a, b])
    keys = (*ARRAYS, PLAIN, "scan.calibration=pairs", "scan.draws=499")
    first = scanned(*keys)
    assert (first["draws"][0], first["p_value"][0]) == (499, 1 / 500)
    assert (first["draws"] == 199).tolist() == (first["p_value"] > 0.1).tolist()
    entry = "tests.methods=[{name:srivastava_2007,calibration:pairs,draws:499}]"
    pd.testing.assert_frame_equal(scanned(*ARRAYS, entry), first, check_exact=True)
    assert not scanned(*keys, "seed=1")["p_value"].equals(first["p_value"])
    monkeypatch.setattr(compute, "_PIECE_DRAWS", 1000)
    pd.testing.assert_frame_equal(scanned(*keys, n_jobs=2, startup_seconds=0), first, check_exact=True)
    save_arrays([a[:, :35], b[:, :35]])
    assert scanned(*keys)["p_value"].tolist() == first["p_value"][:7].tolist()


def test_too_few_draws_are_announced_before_the_work_with_the_number_that_is_enough():
    a, b = gaussian(55)
    a[:, 50] = 0
    b[:, :5] += 10 * b[:, 5:6]
    save_csv([a, b])
    keys = (*FILE, "scan.standardize=true", "scan.calibration=permutation")
    warning = succeed(*keys, "scan.draws=198", "runner.n_jobs=1").err
    assert re.match(r"Warning: Too few draws to tell: .* 10 blocks .* scan.draws=199 or more", warning)
    assert not any(plan_warnings(planned(*keys, "scan.draws=199")))
    assert scanned(*keys, "scan.draws=199")["p_bonferroni"][0] <= 0.05
    assert draws_needed(4106, 0.05) == 82_119
    assert draws_needed(7, 0.03) == 233


def null_rate(law, sizes, calibration, blocks, draws=39):
    """Scan groups with one correlation matrix, but other means and scales."""
    rng = np.random.default_rng(1)
    root = np.linalg.cholesky(toeplitz(0.5, 5))

    def rows(n):
        z = rng.normal(size=(n, blocks, 5))
        if law == "t":
            z /= np.sqrt(rng.chisquare(5, (n, blocks, 1)))
        return (z @ root.T).reshape(n, -1) * rng.uniform(0.2, 5, 5 * blocks) + rng.normal(0, 3, 5 * blocks)

    save_arrays([rows(n) for n in sizes])
    table = scanned(*ARRAYS, PLAIN, "scan.standardize=true", f"scan.calibration={calibration}", f"scan.draws={draws}")
    return (table["p_value"] <= 0.05).mean()


@pytest.mark.extended
def test_the_calibrated_correlation_scan_holds_its_size_and_the_plug_in_test_does_not():
    # Bradley's band is more than four standard errors wide on each side.
    assert 0.025 < null_rate("gaussian", (60, 30), "permutation", 1500) < 0.075
    assert null_rate("gaussian", (60, 30), "null", 1500) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("calibration", ["permutation", "pairs"])
@pytest.mark.parametrize("law", ["gaussian", "t"])
def test_the_size_holds_through_several_rounds_of_draws(law, calibration):
    assert 0.025 < null_rate(law, (95, 33), calibration, 3000, draws=999) < 0.075


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["task=scan"], "needs data"),
        (["task=scan", "scan.dataset=leukaemia"], "Did you mean leukemia?"),
        (["+experiment=leukemia", "input.transpose=true"], "describes a file"),
        (["+experiment=leukemia", "input.groups=[B,X]"], "names no group"),
        (["+experiment=leukemia", "input.groups=B"], "B is the only one"),
        (["+experiment=leukemia", "scan.block_size=1"], "no correlation"),
        (FILE[:2], "input.group=COLUMN"),
        ([*FILE, "scan.block_size=0"], "scan.block_size=0"),
        ([*FILE, "scan.block_size=24"], "exceeds the 23 features"),
        ([*FILE, "scan.block_size=22", "tests.methods=box_m"], "needs p < n"),
        ([*FILE, "scan.standardize=maybe"], "true or false"),
        ([*FILE, "scan.calibration=monte_carlo"], "scan.calibration=monte_carlo"),
        ([*FILE, "scan.calibration=pairs", "scan.draws=0"], "scan.draws=0"),
        ([*FILE, "tests.methods=[box_m,combined]"], "tests.methods=NAME"),
        ([*FILE, "tests.methods=john_1971"], "take one sample"),
        ([*FILE, "alpha=1e-20"], "needs more rows"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(arguments, words, folder):
    save_csv(gaussian())
    assert words in refused(*arguments)
    assert not (folder / "outputs").exists()


def test_a_test_that_permutes_by_itself_gets_the_scans_draws():
    save_csv(gaussian())
    plain, own = (planned(*FILE, f"tests.methods={each}") for each in ("combined", "[{name:combined,draws:49}]"))
    assert (plain.calibration.name, plain.draws, own.draws) == ("permutation", 9999, 49)
    assert "below 0.02," in " ".join(plan_warnings(own))
    serial = planned(*FILE, "tests.methods=[{name:box_m,calibration:serial,block_length:5}]")
    assert serial.procedure(19).request.design.block_length == 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-300, 1e300])
@pytest.mark.parametrize(
    "option", ["seed=0", PLAIN, "scan.standardize=true", "tests.methods=combined", "tests=correlation"]
)
def test_extreme_units_are_named_as_the_cause(unit, option):
    save_arrays([unit * group for group in gaussian(5)])
    assert "rescale" in scanned(*ARRAYS, option)["reason"].item()


def test_a_block_is_drawn_again_if_fewer_than_20_draws_were_as_extreme(monkeypatch):
    def as_extreme_as_19_and_20_draws(piece):
        p_values = (20.0 + piece.positions) / 200
        return piece.positions, Outcome(p_values, p_values, -p_values), []

    monkeypatch.setattr(compute, "_test_piece", as_extreme_as_19_and_20_draws)
    save_arrays(gaussian(10))
    assert scanned(*ARRAYS, "scan.calibration=permutation")["draws"].tolist() == [1999, 199]


@pytest.mark.parametrize("hypothesis", ["two_sample", "correlation", "proportionality"])
def test_with_no_test_named_each_block_gets_what_its_own_analysis_recommends(hypothesis):
    groups = gaussian(15, (60, 70))
    for rows in groups:
        rows[:, 5:10] = np.exp(rows[:, 5:10])
        rows[:, 10:] = signal.lfilter([1], [1, -0.5], rows[:, 10:], axis=0)
    save_arrays(groups)
    table = scanned(*ARRAYS, f"tests={hypothesis}", "scan.draws=199")
    for block in table.itertuples():
        part = dict(zip("ab", (rows[:, 5 * block.Index : 5 * block.block] for rows in groups), strict=True))
        with warnings.catch_warnings(action="ignore"):
            best = covbench.analyze(part, hypothesis=hypothesis, draws=199, replicates=0, effort=1e-9).iloc[0]
        assert (block.test, block.calibration) == (best["test"], best["calibration"])
        test, rng = (
            getattr(getattr(covbench.methods, hypothesis), block.test),
            numbered_streams((0, "scan"), [block.Index])(0),
        )
        assert block.p_value == calibrate(test, *part.values(), method=block.calibration, draws=199, rng=rng).pvalue
    assert table["calibration"][2] == "serial" != table["calibration"][0]


def test_two_halves_of_one_series_are_noticed():
    save_arrays(np.split(signal.lfilter([1], [1, -0.7], gaussian(50, [600])[0], axis=0), 2))
    keys = (*ARRAYS, "scan.draws=999", "runner.n_jobs=1")
    with pytest.warns(UserWarning, match="In 10 of 10 blocks the rows depend"):
        assert covbench.scan(*keys)["p_holm"].min() > 0.05
    with pytest.warns(UserWarning, match="differences that are not there.*scan.calibration=serial"):
        named = covbench.scan(*keys, "tests.methods=combined")
    assert named["p_holm"].min() <= 0.05
    pd.testing.assert_frame_equal(scanned(*keys, "analyze.dependence=none"), named)
    stated = scanned(*keys, "tests.methods=box_m", "analyze.block_length=50")
    pd.testing.assert_frame_equal(
        stated, scanned(*keys, "tests.methods=[{name:box_m,calibration:serial,block_length:50}]")
    )


def test_a_block_that_trends_gets_its_reason_and_a_wild_value_its_caution():
    a, b = gaussian(10, (200, 200))
    a[:, 5:], b[:, 5:] = a[:, 5:].cumsum(axis=0), b[:, 5:].cumsum(axis=0)
    a[3, 0] = 1e4
    save_csv([a, b])
    with pytest.warns(UserWarning, match="10000 in column g0"):
        table = covbench.scan(*FILE, "scan.draws=99")
    assert table["p_value"].isna().tolist() == [False, True]
    assert re.search("Column g[5-9] trends", table["reason"][1])


@pytest.mark.parametrize(
    ("keys", "is_risky"), [([PLAIN], True), (["tests.methods=box_m", "scan.standardize=true"], True), ([], False)]
)
def test_the_figure_and_the_report_say_what_the_lack_of_a_calibration_risks(keys, is_risky, folder):
    save_csv(gaussian())
    succeed(*FILE, *keys, "scan.draws=99", "hydra.run.dir=out")
    for text in (figure_note(planned(*FILE, *keys)), (folder / "out/report.html").read_text("utf-8")):
        assert ("add scan.calibration=" in text) == is_risky


@pytest.mark.extended
def test_shuffled_labels_on_real_genes_give_uniform_p_values():
    x, y = load_leukemia()
    p_values = []
    for seed in range(3):
        np.savez("data.npz", X=x, y=np.random.default_rng(seed).permutation(y))
        p_values += scanned(*ARRAYS, "scan.draws=199")["p_value"].tolist()
    # Genes move together, so the blocks of one shuffle are far from independent.
    assert 0.02 < np.mean(np.array(p_values) <= 0.05) < 0.09


def test_dependence_that_only_the_whole_table_shows_gets_a_caution():
    rows = generate_heavy_tailed_samples(np.eye(100), 120, "garch", 0)
    save_arrays(np.split(rows, 2))
    with warnings.catch_warnings(record=True, action="always") as caught:
        others = (covbench.scan(*ARRAYS, "scan.draws=399")["calibration"] == "permutation").sum()
    assert any(f"In {others} blocks they were taken as independent" in str(each.message) for each in caught)
    save_arrays(np.split(rows.cumsum(axis=0), 2))
    with pytest.warns(UserWarning, match="No p-value can be trusted.*returns for prices"):
        covbench.scan(*ARRAYS, PLAIN)


def test_groups_too_small_for_any_discovery_are_announced_and_each_block_keeps_its_cautions():
    save_arrays(gaussian(100, (5, 5)))
    # Two of the C(10, 5) labellings keep the groups whole.
    assert "Too few rows to tell: no p-value can be much below 0.0079" in next(plan_warnings(planned(*ARRAYS)))
    assert scanned(*ARRAYS, "scan.draws=19")["warning"].str.contains("only a gross difference").all()
    save_arrays(gaussian(10, (30, 1)))
    assert "needs more rows" in refused(*ARRAYS)


def test_no_block_is_taken_for_a_series_if_the_whole_table_is_none():
    assert set(scanned("task=scan", "scan.dataset=leukemia", "scan.draws=19")["calibration"]) == {"permutation"}


def test_a_named_calibration_goes_before_the_key_of_an_analysis():
    save_arrays(gaussian())
    keys = (*ARRAYS, PLAIN, "scan.calibration=pairs", "scan.draws=99")
    pd.testing.assert_frame_equal(scanned(*keys, "analyze.dependence=serial"), scanned(*keys))
    assert "will ignore analyze.dependence" in next(plan_warnings(planned(*keys, "analyze.dependence=serial")))
