"""Make HTML of a report's blocks. Every value is escaped."""

import base64
import functools
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2

import covbench
from covbench._files import write_text
from covbench._report import Block


def write_page(folder: Path, title: str, blocks: Sequence[Block]) -> None:
    """Write `report.html`, which holds its pictures and needs no other file."""
    write_text(folder / "report.html", _template().render(title=title, blocks=blocks))


def as_html(blocks: Sequence[Block]) -> str:
    """Return blocks for a notebook, which has its own styles."""
    return _template().render(title=None, blocks=blocks)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"base64": lambda png: base64.b64encode(png).decode(), "kind": lambda it: type(it).__name__}
    environment.filters["anchor"] = lambda title: re.sub(r"\W+", "-", title.lower()).strip("-")
    return environment.get_template("page.html", globals={"covbench_version": covbench.__version__})
