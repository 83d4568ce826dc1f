"""Run the commands and examples of the README and of every docs page, as written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from commands import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (not run|file): (.*?) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_shell(text):
    for line in filter(str.strip, text.replace("\\\n", " ").splitlines()):
        words = shlex.split(line, comments=True)
        may_fail = words[-2:] == ["||", "true"]
        # covbench's own commands run in this process, which spares each of them the imports.
        if words[:3] == ["python", "-m", "covbench"] and not {"|", ">", "&&"} & set(words):
            finished = command(*words[3 : -2 if may_fail else None])
            assert finished.status == may_fail, f"{line}\n{finished.err}"
        elif words:
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            subprocess.run(["bash", "-ec", line], check=True, env={**os.environ, "PATH": path})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, folder, capsys):
    namespace, printed = {"__name__": "example"}, None
    for note, name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text" and printed:
            assert printed.split() == text.split()
        printed = None
        if note == "file":
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        elif not note and language == "python":
            capsys.readouterr()
            exec(compile(text, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif not note and language == "bash":
            run_shell(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
