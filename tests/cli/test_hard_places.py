"""Whatever covbench writes it can read: with odd names, on drives without locks, and after a write that failed."""

import errno
import fcntl
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
import xarray as xr
from commands import command, finish, in_new_process, refused, start, succeed
from experiment.studies import assert_same_results, write
from released import observations
from released.record import NESTED, RELEASES

import covbench

TINY = ("grid.n=9", "grid.p=3", "replicates=5", "tests.methods=lrt")
IRIS = ("input.path=iris.csv", "input.group=Species")
ANALYSIS = ("task=analyze", *IRIS, "tests.methods=box_m", "analyze.replicates=0", "hydra.run.dir=out")


@pytest.fixture(autouse=True)
def files(folder):
    observations.furnish()


def test_a_sweep_over_a_nested_group_opens():
    succeed(*NESTED, "job_reports=false", "hydra.sweep.dir=sweep")
    ours, released = covbench.load("sweep"), covbench.load(RELEASES[1] / "nested")
    assert ours["design/size"].values.tolist() == ["a", "b"]
    xr.testing.assert_allclose(ours["p_value"], released["p_value"])
    assert xr.load_dataset("sweep/results.nc")["p_value"].shape == ours["p_value"].shape
    shutil.copytree(RELEASES[1] / "nested", "old")
    succeed("task=report", "run=old")


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks(number, monkeypatch):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    succeed(*TINY, "hydra.run.dir=run")
    write("run/.lock", "4242\nanother-node\n")  # as a job that was killed there has left it
    succeed(*TINY, "replicates=6", "resume=run")
    assert covbench.load("run").sizes["replicate"] == 6


def test_reading_takes_no_lock():
    succeed(*TINY, "hydra.run.dir=run")
    with Path("run/results.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File("run/results.nc", locking=True)
        assert_same_results("run", covbench.run(*TINY))


def test_only_a_damaged_file_is_called_so(monkeypatch):
    succeed(*TINY, "hydra.run.dir=run")
    content = Path("run/results.nc").read_bytes()
    for length in (0, 100, len(content) // 2):
        Path("run/results.nc").write_bytes(content[:length])
        assert "damaged" in refused("task=report", "run=run")

    def refuse(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(covbench.InputError, match="cannot be read: Permission denied"):
        covbench.load("run")


@pytest.mark.parametrize(
    "arguments",
    [ANALYSIS[:1] + ANALYSIS[3:], ("task=scan", "scan.block_size=2", "hydra.run.dir=out")],
    ids=["analyze", "scan"],
)
def test_a_file_name_that_is_not_utf8(arguments):
    name = shutil.copy("iris.csv", os.fsdecode(b"m\xe4ss.csv"))
    assert succeed(*arguments, f"input.path={name}", IRIS[1]).out.encode()
    assert r"m\udce4ss.csv" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_study_keeps_text_that_utf8_or_hdf5_cannot_hold():
    name, folder = shutil.copy("iris.csv", os.fsdecode(b"m\xe4ss.csv")), os.fsdecode(b"l\xe4uf")
    write("odd.py", r"def f(x, y): raise ValueError('a\0b\udce4')")
    study = ("data=file", f"input.path={name}", IRIS[1], *TINY[:3], "tests.methods=[box_m,{_target_:odd.f}]")
    for place in ("hydra.run.dir", "resume"):
        assert "f never gave a p-value" in command(*study, f"{place}={folder}").err
    assert json.loads(covbench.load(folder).attrs["config"])["input"]["path"] == name


def test_an_analysis_that_could_not_write_can_be_repeated(monkeypatch):
    def fill_disk(*arguments, **context):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("covbench._analysis.files.write_page", fill_disk)
        assert "No space left" in command(*ANALYSIS).err
    assert Path("out/tests.csv").is_file()
    assert "repeat the command that did not finish" in refused(*ANALYSIS, "seed=1")
    succeed(*ANALYSIS)
    assert "already holds results" in refused(*ANALYSIS)


@pytest.mark.extended
def test_an_analysis_under_a_limit_on_file_size():
    limited = start(*ANALYSIS, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert "Traceback" not in finish(limited).err
    assert (limited.returncode, Path("out/report.html").exists()) == (1, False)
    succeed(*ANALYSIS)


@pytest.mark.extended
def test_an_analysis_is_saved_though_nobody_reads_its_output():
    process = subprocess.Popen([sys.executable, "-m", "covbench", *ANALYSIS], stdout=subprocess.PIPE)
    process.stdout.close()
    assert process.wait() == 0
    assert Path("out/report.html").is_file()


@pytest.mark.extended
def test_a_damaged_numba_cache_is_repaired(folder):
    def load():
        code = "from covbench.experiment.draw.compiled.loading import fastest_source as f; print(f()[0].__name__)"
        return in_new_process(code, NUMBA_CACHE_DIR=str(folder / "numba")).out.strip()

    assert load() == "CompiledSource"
    times = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb[ic]")}
    assert (load(), {path: path.stat().st_mtime_ns for path in times}) == ("CompiledSource", times)
    cut, garbled, *_ = sorted(folder.rglob("*.nbc"))
    cut.write_bytes(cut.read_bytes()[:100])
    content = garbled.read_bytes()
    garbled.write_bytes(content[:1000] + bytes(2000) + content[3000:])
    assert load() == "CompiledSource"
    assert cut.stat().st_size > 100


def test_hints_are_quoted_for_the_shell_of_windows(monkeypatch):
    from covbench import _words

    monkeypatch.setattr(_words, "sys", type("sys", (), {"platform": "win32"}))
    assert 'write "grid.n=[50,100]"' in refused("grid.n=50,100")
    succeed(*TINY, "grid.n=[8,9]", "hydra.run.dir=my run")
    assert 'with "resume=my run"' in refused(*TINY, "hydra.run.dir=my run")
    assert json.loads(covbench.load("my run").attrs["commands"])[0].endswith('tests.methods=lrt "grid.n=[8,9]"')


def test_a_slip_in_a_sweep_is_refused_before_any_job_runs():
    assert "alpha=2 must be" in refused("-m", *TINY, "alpha=0.05,2")
    assert not Path("outputs").exists()
    finished = command("-m", *TINY, "covariance=toeplitz,spiked", "covariance.rho=0.2", "job_reports=false")
    assert finished.err.index("1 job will not be run") < finished.err.index("Sweeping")


def test_the_advice_on_memory_names_no_structure_that_is_in_use():
    assert "toeplitz" not in refused("grid.p=1e12", "grid.n=5")
    assert "toeplitz" in refused("grid.p=1e6", "grid.n=5", "covariance=spectral")
