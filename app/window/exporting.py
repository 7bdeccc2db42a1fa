"""The commands that need a final reduction: exporting it, and setting it beside other runs."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from app.window.saving import choose_file, file_stem
from app.window.session import Session
from reduction.arrays import Progress
from reduction.results import Reduction
from widgets.messages import ask


@dataclass(frozen=True)
class Format:
    """One file that can be exported alone. Its writer is imported in the worker, when it is first needed."""

    kind: str
    ending: str
    module: str
    writer: str


CSV = Format("Screw table", "-adjustments.csv", "reduction.export.tables", "write_csv")
WORKBOOK = Format("Excel workbook", "-adjustments.xlsx", "reduction.export.tables", "write_workbook")
REPORT = Format("Report", "-report.pdf", "widgets.report.pdf", "write_report")


def export_everything(session: Session) -> None:
    if _final(session) is None:
        return
    name = QFileDialog.getExistingDirectory(session.window, "Export into a folder", str(session.preferences.folder()))
    if not name:
        return
    folder = Path(name)

    def work(reduction: Reduction, progress: Progress) -> str:
        from app.exporting import export_all

        return f"Wrote {len(export_all(reduction, folder, report=True, progress=progress))} files in {folder}"

    start = partial(_export, session, work)
    if any((folder / earlier).exists() for earlier in ("summary.json", "adjustments.csv", "report.pdf")):
        ask(session.window, "Replace the earlier results?", f"{folder} already holds an export.", {"Replace": start})
    else:
        start()


def export_file(session: Session, chosen: Format) -> None:
    def work(path: Path, reduction: Reduction, progress: Progress) -> str:
        getattr(importlib.import_module(chosen.module), chosen.writer)(reduction, path)
        return f"Wrote {path}"

    if _final(session) is not None:
        suggested = session.preferences.folder() / (file_stem(session) + chosen.ending)
        choose_file(session, "Export", suggested, chosen.kind, lambda path: _export(session, partial(work, path)))


def compare(session: Session) -> None:
    from widgets.comparison.dialog import ComparisonDialog

    if (reduction := _final(session)) is not None:
        session.show_dialog(ComparisonDialog(reduction, session.dialogs, session.window))


def average(session: Session) -> None:
    from widgets.comparison.averaging import AveragingDialog

    if (reduction := _final(session)) is not None:
        session.show_dialog(AveragingDialog(reduction, session.dialogs, session.window))


def _export(session: Session, work: Callable[[Reduction, Progress], str]) -> None:
    def announced(reduction: Reduction, progress: Progress) -> str:
        progress("Exporting", 0)
        return work(reduction, progress)

    if (reduction := _final(session)) is None:
        return
    start = partial(session.run, partial(announced, reduction), session.say, "Nothing was exported")
    if session.reducer.outcome.convention_looks_wrong:
        risk = "A crew that works from this result may turn the wrong screws, or turn them the wrong way."
        ask(session.window, "The sign or orientation looks wrong", risk, {"Export anyway": start}, wary=True)
    else:
        start()


def _final(session: Session) -> Reduction | None:
    session.finish_typing()
    if session.reducer.outcome.exportable:
        return session.reducer.outcome.reduction
    session.report("The result is not final", "a setting has changed: try again once the result is marked Final")
    return None
