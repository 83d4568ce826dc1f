"""Time and peak memory of whole commands as a study grows: python benchmarks/scaling.py (Linux or macOS)"""

from sides import TODAY, command

USUAL = ("+experiment=two_sample_power", "replicates=2000")
WIDE = ("tests=paper_two_sample", "covariance@baseline=toeplitz", "covariance.rho=0.4", "grid.n=100", "grid.p=5000")
CASES = {
    "14 cells, 1 replicate": (*USUAL, "replicates=1"),
    "14 cells, 2,000 replicates": USUAL,
    "14 cells, 20,000 replicates": (*USUAL, "replicates=20000"),
    "140 cells, 2,000 replicates": (*USUAL, "grid.p=[15,16,17,18,19,21,22,23,24,25]"),
    "14 cells, 200,000 replicates, `data=wishart`": (*USUAL, "replicates=200000", "data=wishart"),
    "n = 100, p = 5,000, two groups, 50 replicates": (*WIDE, "replicates=50"),
    "n = 100, p = 5,000, two groups, 500 replicates": (*WIDE, "replicates=500"),
}


if __name__ == "__main__":
    print("| Study, in one process | Seconds | Peak MB |\n|---|---:|---:|")
    for title, overrides in CASES.items():
        seconds, peak = command(TODAY, *overrides, "runner.n_jobs=1")
        print(f"| {title} | {seconds:.1f} | {peak / 1e6:.0f} |", flush=True)
