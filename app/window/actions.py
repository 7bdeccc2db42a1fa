"""Each command of the window as one action, shared by the menus, the toolbar and the welcome page."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence

from app.window import exporting, saving
from app.window.opening import Opener
from app.window.session import Session
from app.window.telescopes import TelescopeChooser
from reduction.simulation.examples import EXAMPLES
from widgets.icons import icon


class Actions:
    def __init__(self, session: Session, opener: Opener, telescopes: TelescopeChooser) -> None:
        self._session = session
        self._add_opening(opener)
        self._add_writing()
        self._add_editing(telescopes)
        self._add_viewing()
        session.files.busy_changed.connect(self.refresh)
        session.reducer.changed.connect(self.refresh)
        session.document.changed.connect(self.refresh)
        self.refresh()

    def refresh(self, *_: object) -> None:
        """Enable what can be done now."""
        idle, outcome = not self._session.files.busy, self._session.reducer.outcome
        final = idle and outcome.exportable
        screws = final and outcome.reduction is not None and outcome.reduction.moves is not None
        always = (self.new, self.open, self.import_run, self.save, self.save_as, self.open_telescope)
        for actions, enabled in (
            ((*always, *self.examples.values()), idle),
            ((self.export_all, self.export_report, self.compare, self.average), final),
            ((self.export_csv, self.export_workbook), screws),
            ((self.edit_telescope,), self._session.document.project.telescope is not None),
        ):
            for action in actions:
                action.setEnabled(enabled)

    def _action(self, text: str, tip: str, do: Callable[[], object] | None, keys: str = "", image: str = "") -> QAction:
        action = QAction(text, self._session.window, statusTip=tip)
        action.setShortcut(QKeySequence(keys))
        typed = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tip} ({typed})" if keys else tip)
        if image:
            action.setIcon(icon(image))
        if do is not None:
            action.triggered.connect(lambda: do())
        return action

    def _add_opening(self, opener: Opener) -> None:
        add = self._action
        self.new = add("&New", "Close the open work", opener.new, "Ctrl+N")
        self.open = add("&Open…", "Open a measured run or a saved project", opener.browse, "Ctrl+O", "open")
        self.import_run = add(
            "&Import…", "Open a run, choosing its columns and units", opener.browse_to_import, "Ctrl+I"
        )
        self.examples = {
            name: add(f"&{name.capitalize()} example", title, partial(opener.open_example, name))
            for name, title in EXAMPLES.items()
        }
        self.quit = add("&Quit", "Close Holodish", self._session.window.close, "Ctrl+Q")
        self.quit.setMenuRole(QAction.MenuRole.QuitRole)

    def _add_writing(self) -> None:
        add, session = self._action, self._session
        self.save = add(
            "&Save", "Save the plan, run and settings as a project", partial(saving.save, session), "Ctrl+S", "save"
        )
        self.save_as = add(
            "Save &as…", "Save the project under a new name", partial(saving.save_as, session), "Ctrl+Shift+S"
        )
        self.export_all = add(
            "&Export everything…", "Write the maps, the screw table and the report into a folder",
            partial(exporting.export_everything, session), "Ctrl+E", "export",
        )  # fmt: skip
        self.export_all.setIconText("Export")
        one_file = partial(partial, exporting.export_file, session)
        self.export_csv = add("Export the screw &table…", "Write the screws as CSV", one_file(exporting.CSV), "Ctrl+T")
        self.export_workbook = add("Export the &workbook…", "Write the screws for Excel", one_file(exporting.WORKBOOK))
        self.export_report = add("Export the &report…", "Write the crew's PDF", one_file(exporting.REPORT), "Ctrl+P")
        self.compare = add("&Compare before and after…", "Check an adjustment", partial(exporting.compare, session))
        self.average = add(
            "&Average repeated runs…", "Average maps and see their scatter", partial(exporting.average, session)
        )

    def _add_editing(self, telescopes: TelescopeChooser) -> None:
        add, document = self._action, self._session.document
        self.undo = document.history.createUndoAction(self._session.window, "&Undo")
        self.redo = document.history.createRedoAction(self._session.window, "&Redo")
        for action, name, keys in ((self.undo, "undo", ["Ctrl+Z"]), (self.redo, "redo", ["Ctrl+Shift+Z", "Ctrl+Y"])):
            action.setShortcuts([QKeySequence(each) for each in keys])
            action.setIcon(icon(name))
            action.setIconText(name.capitalize())
        self.open_telescope = add("&Open a telescope file…", "Use a telescope described in a file", telescopes.browse)
        self.new_telescope = add(
            "Describe a &new telescope…", "Open the editor on a new dish", partial(telescopes.edit, None)
        )
        self.edit_telescope = add(
            "&Edit this telescope…", "Open the editor on the chosen telescope",
            lambda: telescopes.edit(document.project.telescope), image="edit",
        )  # fmt: skip
        self.edit_telescope.setIconText("Edit")

    def _add_viewing(self) -> None:
        """The window connects these."""
        self.plan = self._action("&Plan", "Work out a run's sampling, time and accuracy", None, "Ctrl+1", "plan")
        self.reduce = self._action("&Reduce", "Turn a run into maps and screws", None, "Ctrl+2", "reduce")
        self.sidebar = self._action("&Settings", "Show or hide the reduction's settings", None, "Ctrl+B", "sidebar")
        panes = QActionGroup(self._session.window)
        for action in (panes.addAction(self.plan), panes.addAction(self.reduce), self.sidebar):
            action.setCheckable(True)
        self.reduce.setChecked(True)
        self.sidebar.setChecked(True)
