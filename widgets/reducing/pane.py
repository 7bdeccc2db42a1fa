"""The reduction pane: a welcome, then any questions, then the work."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from reduction.projects.project import Project
from widgets.reducing.links import Links
from widgets.reducing.outcome import Outcome
from widgets.reducing.questions import Questions
from widgets.reducing.welcome import Welcome
from widgets.reducing.workspace import Workspace


class ReductionPane(QStackedWidget):
    """Shows a project and the outcome of its reduction, and emits edits. It changes nothing itself."""

    edited = Signal(object, str)
    """New values by key, and the edit's name for the Undo menu."""

    def __init__(self) -> None:
        super().__init__()
        self._project = Project()
        self.links = Links(self)
        self.welcome, self.questions, self.workspace = Welcome(), Questions(), Workspace(self.links)
        for page in (self.welcome, self.questions, self.workspace):
            self.addWidget(page)
        for source in (self.links, self.questions, self.workspace):
            source.edited.connect(self.edited)
        self.setContentsMargins(6, 6, 6, 0)

    def show_project(self, project: Project) -> None:
        before, self._project, run = self._project, project, project.run
        if not (run and before.run and run.samples is before.run.samples and project.telescope == before.telescope):
            self.links.start_afresh()
        if run is None:
            self.setCurrentWidget(self.welcome)
        elif run.facts.frequency_ghz is None or project.telescope is None:
            self.setCurrentWidget(self.questions)
            self.questions.ask_about(run)
        else:
            self.links.show_settings(project.settings)
            self.workspace.show_inputs(run, project.telescope, project.settings)
            self.setCurrentWidget(self.workspace)

    def show_outcome(self, outcome: Outcome) -> None:
        self.workspace.show_outcome(outcome)
