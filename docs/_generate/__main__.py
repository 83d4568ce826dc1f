"""Write the reference pages from the source: python docs/_generate. With --check, only say which are stale."""

import sys
from pathlib import Path

import catalogue
import conf_files

FOLDER = Path(__file__).parents[1] / "reference"
MARK = "<!-- Do not edit: python docs/_generate writes this page from the source. -->"
PAGES = {
    "tests.md": catalogue.tests_page,
    "names.md": catalogue.names_page,
    "keys.md": conf_files.keys_page,
    "choices.md": conf_files.choices_page,
}

for name, write in PAGES.items():
    path, text = FOLDER / name, "\n\n".join([MARK, *write()]) + "\n"
    if "--check" not in sys.argv:
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != text:
        sys.exit(f"docs/reference/{name} differs from the source. Run python docs/_generate.")
