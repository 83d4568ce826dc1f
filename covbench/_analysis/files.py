"""The files of an analysis."""

from pathlib import Path

import pandas as pd

from covbench._analysis import report, words
from covbench._analysis.figures import draw, kinds_for
from covbench._analysis.run import Answer
from covbench._errors import InputError
from covbench._files import as_csv, write_csv
from covbench._report import Picture, how_to_repeat
from covbench._report.page import write_page
from covbench._words import encodable
from covbench.experiment.progress import step
from covbench.plotting._style import save_figure

_TABLES = ("tests", "result", "pairs", "effects", "entries")


def check_folder(answer: Answer, folder: Path) -> Path:
    """Make a folder for an answer's files. One that holds results is refused, unless they are this very answer's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = {name: folder / f"{name}.csv" for name in _TABLES}
        saved = {name: path.read_bytes() for name, path in paths.items() if path.exists()}
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another folder.") from None
    mine = {name: encodable(as_csv(table)).encode() for name, table in _tables(answer).items()}
    if saved.items() - mine.items() or (not saved and (folder / "report.html").exists()):
        raise InputError(f"{folder} already holds other results. Choose another folder, or delete those first.")
    return folder


def save(answer: Answer, folder: Path, command: str = "") -> list[str]:
    """Write the tables, the figures and the page, and return their names."""
    tables = _tables(answer)
    for name, each in tables.items():
        write_csv(folder / f"{name}.csv", each)
    pictures, kinds = {}, kinds_for(answer, with_sizes=True)
    title = f"Covariance analysis of {Path(answer.samples.source).name}"
    with step(answer.console, "Drawing the report", len(kinds) + 1) as advance:
        for kind in kinds:
            figure, caption = draw(answer, kind)
            pictures[kind] = Picture(save_figure(figure, folder / kind)[0].read_bytes(), caption)
            advance(1)
        write_page(folder, title, [*report.page(answer, pictures), how_to_repeat(command)])
    return ["report.html", *(f"{name}.csv" for name in tables), *(f"{kind}.png/pdf" for kind in kinds)]


def _tables(answer: Answer) -> dict[str, pd.DataFrame]:
    tables = {"tests": answer.table(), "result": pd.DataFrame([words.summary(answer)])}
    tables |= {name: pd.DataFrame(columns) for name, columns in answer.findings.tables.items()}
    tables |= answer.differences.tables() if answer.differences.pairs else {}
    if answer.samples.hypothesis.compares_correlations:
        tables.pop("effects", None)
    return tables
