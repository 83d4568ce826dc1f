"""What a sweep of many small jobs costs beyond one run over the same cells.

Usage: python benchmarks/sweep.py [JOBS]
"""

import subprocess
import sys
import tempfile
import time

STUDY = ("tests=identity", "tests.methods=[chen_2010,ledoit_wolf_2002]", "replicates=100", "runner.n_jobs=1")
WIDTHS = 20


def seconds(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "covbench", *STUDY, *arguments], cwd=folder, capture_output=True, check=True
        )
        return time.perf_counter() - began


def main(jobs=1000):
    ns, ps = (",".join(map(str, range(10, 10 + count))) for count in (jobs // WIDTHS, WIDTHS))
    run = seconds(f"grid.n=[{ns}]", f"grid.p=[{ps}]")
    sweep = seconds("-m", f"grid.n={ns}", f"grid.p={ps}", "job_reports=false")
    print(f"One run: {run:.1f} s. A sweep of {jobs} jobs: {sweep:.1f} s; the target is {2 * run + 0.3 * jobs:.1f} s.")
    print(f"Each job adds {(sweep - run) / jobs:.3f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
