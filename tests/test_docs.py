"""Run the examples of the README and of every docs page as written, and check the output that they show."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from commands import command
from tiers import extended

import covbench

ROOT = Path(__file__).parents[1]
WRITTEN = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*WRITTEN, *sorted((ROOT / "docs" / "reference").glob("*.md"))]
COSTLY = ("paper.md", "tutorial-new-test.md")
BLOCK = re.compile(r"^(?:<!-- (not run|file): (.*?) -->\n)?```(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def run_shell(text, render):
    """Run each covbench command in this process, which spares it the imports, and return all that they print."""
    printed = ""
    for line in text.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "covbench", f"mark {line!r} as not run"
        finished = command(*words, render=render)
        assert finished.status == line.endswith("# exits with 1"), f"{line}\n{finished.err}"
        printed += finished.out
    return printed


def spaced(text):
    return " ".join(re.sub("─+", "─", text).split())


@pytest.mark.parametrize("page", [extended(page) if page.name in COSTLY else page for page in WRITTEN], ids=name_of)
def test_examples_run(page, folder, capsys, monkeypatch):
    """A block of text shows part of the latest example's output, with ... where lines are left out."""
    monkeypatch.setenv("COLUMNS", "80")
    iris = Path("covbench/datasets/data/iris.csv")  # the README's example starts from a clone
    iris.parent.mkdir(parents=True)
    shutil.copy(ROOT / iris, iris)
    namespace, printed = {"__name__": "example"}, ""
    for note, name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if note == "file":
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        elif not note and language == "python":
            capsys.readouterr()
            exec(compile(text, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif not note and language == "bash":
            printed = run_shell(text, render=page.name in COSTLY)
        elif not note and language == "text":
            for part in text.split("...\n"):
                assert f" {spaced(part)} " in f" {spaced(printed)} ", printed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_index_links_every_page():
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    names = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:] if page.name != "index.md"]
    assert [name for name in names if f"]({name})" not in index] == []


def test_the_reference_is_current():
    finished = subprocess.run([sys.executable, ROOT / "docs" / "_generate", "--check"], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_the_reference_has_every_key():
    page = (ROOT / "docs" / "reference" / "keys.md").read_text(encoding="utf-8")
    configs = [yaml.safe_load(command("--cfg", "job", f"runner={name}").out) for name in ("local", "dask")]
    keys = {
        f"{key}.{inner}" if inner else key
        for config in configs
        for key, value in config.items()
        if key not in ("data", "covariance", "baseline")  # theirs are with each file
        for inner in (value if value and isinstance(value, dict) else [""])
    }
    assert set(re.findall(r"^\| `([\w.]+)`", page, re.MULTILINE)) == keys - {"runner.name"}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == covbench.__version__
