"""Time a scan at TCGA's shape against a plain loop over scikit-covtest, on one core: python benchmarks/scan.py

Both sides start from the data in memory, split the groups, standardise, test 4,106 blocks and adjust the p-values.
"""

import time
import timeit
from dataclasses import replace
from functools import partial

import numpy as np
from covtest.methods.hypothesis_two_sample import srivastava_two_sample_2007
from covtest.multiplicity import fdr, fwer

from covbench._analysis.scan import run_scan
from covbench.config.compose import compose_config
from covbench.datasets._table import Table
from covbench.experiment.workers import open_workers, read_runner
from covbench.tasks.scan import plan_scan

GROUPS = {"BRCA": 300, "LUAD": 141}
GENES = 20_531
REPEATS = 7


def gaussian_table():
    labels = np.repeat(list(GROUPS), list(GROUPS.values()))
    values = np.random.default_rng(0).normal(8, 2, (len(labels), GENES))
    return Table(values, tuple(f"gene_{gene}" for gene in range(GENES)), labels, tuple(GROUPS), {}, 0, (), "noise")


def plain_loop(table):
    a, b = ((rows - rows.mean(axis=0)) / rows.std(axis=0) for rows in table.samples())
    blocks = (slice(start, start + 5) for start in range(0, GENES - 4, 5))
    p = np.array([srivastava_two_sample_2007(a[:, block], b[:, block])["p_value"] for block in blocks])
    return fwer.bonferroni(p), fdr.benjamini_hochberg(p), fdr.benjamini_yekutieli(p)


def batched(scan, workers, table):
    groups = table.samples()
    samples = replace(scan.samples, groups=groups, arrays=groups, columns=table.columns)
    return run_scan(replace(scan, samples=samples), workers)


def main():
    table = gaussian_table()
    scan = plan_scan(compose_config("+experiment=leukemia"))  # the settings of +experiment=tcga, with no download
    with open_workers(read_runner({"n_jobs": 1})) as workers:
        theirs, ours = (
            min(timeit.repeat(partial(call, table), timer=time.process_time, number=1, repeat=REPEATS))
            for call in (plain_loop, partial(batched, scan, workers))
        )
    print(f"CPU seconds on one core, best of {REPEATS}; Gaussian data.\n")
    print("| Work | scikit-covtest | covbench | Ratio |\n|---|---|---|---|")
    print(f"| 4,106 blocks of five, groups of 300 and 141 | {theirs:.2f} | {ours:.3f} | {theirs / ours:.1f} |")


if __name__ == "__main__":
    main()
