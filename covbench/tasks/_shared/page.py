"""Write a self-contained HTML page from a template that extends `base.html`."""

import base64
import functools
from pathlib import Path
from typing import Any

import jinja2

import covbench
from covbench._files import write_text


def write_page(path: Path, template: str, **context: Any) -> None:
    """Fill a template and write it. Every value is escaped, and a name that the context lacks is an error."""
    write_text(path, _environment().get_template(template).render(context))


def embedded(png: Path) -> str:
    """Return a PNG file as an address that holds the picture itself."""
    return f"data:image/png;base64,{base64.b64encode(png.read_bytes()).decode()}"


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["covbench_version"] = covbench.__version__
    return environment
