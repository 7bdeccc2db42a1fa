"""Saving the project, and asking before work is discarded."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from app.window.session import Session
from reduction.arrays import Progress
from reduction.projects.files import SUFFIX, save_project
from widgets.messages import ask

Then = Callable[[], object]


def _nothing() -> None:
    """What follows a plain save."""


def save(session: Session, then: Then = _nothing) -> None:
    """`then` is called only once the project is safely written."""
    if session.document.path is None:
        save_as(session, then)
    else:
        _write(session, session.document.path, then)


def save_as(session: Session, then: Then = _nothing) -> None:
    suggested = session.document.path or session.preferences.folder() / f"{file_stem(session)}{SUFFIX}"
    choose_file(session, "Save the project", suggested, "Holodish project", lambda path: _write(session, path, then))


def choose_file(session: Session, title: str, suggested: Path, kind: str, write: Callable[[Path], None]) -> None:
    """Ask where to write. The suggested suffix is added if it is missing, so that a run file is never overwritten."""
    name, _ = QFileDialog.getSaveFileName(session.window, title, str(suggested), f"{kind} (*{suggested.suffix})")
    if not name:
        return
    path = Path(name if name.lower().endswith(suggested.suffix) else name + suggested.suffix)
    if path != Path(name) and path.exists():
        ask(session.window, f"Replace {path.name}?", "That file already exists.", {"Replace": lambda: write(path)})
    else:
        write(path)


def file_stem(session: Session) -> str:
    """A name for files made from the open work."""
    document = session.document
    name = document.path.name if document.path else document.project.run.name if document.project.run else "plan"
    stem = name if " " in name.rpartition(".")[2] else name.rpartition(".")[0] or name
    return "-".join("".join(each if each.isalnum() or each in "_." else " " for each in stem).split()) or "run"


def unless_work_is_lost(session: Session, proceed: Then, *, keeps_plan: bool = False) -> None:
    """Call `proceed` at once if nothing would be lost, and otherwise if the user saves or discards."""
    session.finish_typing()
    if not (session.document.reduction_modified if keeps_plan else session.document.modified):
        proceed()
        return
    answers: dict[str, Then] = {
        "Save": lambda: save(session, lambda: unless_work_is_lost(session, proceed, keeps_plan=keeps_plan)),
        "Discard": proceed,
    }
    ask(session.window, "Save the open work first?", "It has changes that will be lost otherwise.", answers)


def _write(session: Session, path: Path, then: Then) -> None:
    session.finish_typing()
    project = session.document.project

    def work(progress: Progress) -> None:
        progress("Saving", 0)
        save_project(project, path)

    def done(_: None) -> None:
        session.document.mark_saved(project, path)
        session.preferences.note_file(path)
        session.say(f"Saved {path}")
        then()

    session.run(work, done, "The project was not saved")
