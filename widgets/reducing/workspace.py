"""The reduction pane once it has a run and a telescope: settings on the left, results on the right."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from reduction.run import Run
from reduction.settings import Settings
from reduction.telescopes.description import Telescope
from widgets.reducing.headline import Headline
from widgets.reducing.links import Links
from widgets.reducing.notices import Notices
from widgets.reducing.outcome import Outcome
from widgets.reducing.sidebar import Sidebar
from widgets.reducing.tabs import ResultTabs

_GRACE_MS = 150
"""Most edits are answered sooner than this, and are spared the flicker of the veil."""


class Workspace(QSplitter):
    edited = Signal(object, str)
    """New values by key, and the edit's name for the Undo menu."""

    def __init__(self, links: Links) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=4)
        self._links = links
        self._outcome = Outcome()
        self.sidebar, self.headline, self.notices, self.tabs = Sidebar(), Headline(), Notices(), ResultTabs(links)
        self.sidebar.edited.connect(self.edited)
        self.notices.suggestion_accepted.connect(self._accept_suggestion)
        self.headline.convention.clicked.connect(lambda: self.sidebar.reveal("marker_panel"))
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._grace.timeout.connect(self._show)
        results = QWidget()
        column = QVBoxLayout(results)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.headline)
        column.addWidget(self.notices)
        column.addWidget(self.tabs, 1)
        self.addWidget(self.sidebar)
        self.addWidget(results)
        width = 37 * self.fontMetrics().horizontalAdvance("0")
        self.sidebar.setMinimumWidth(width)
        self.setStretchFactor(1, 1)
        self.setSizes([width, 1000])

    def show_inputs(self, run: Run, telescope: Telescope, settings: Settings) -> None:
        self.sidebar.show_inputs(run, telescope, settings)
        self.tabs.offer_truth(run.true_planes_m is not None)

    def show_outcome(self, outcome: Outcome) -> None:
        self._outcome = outcome
        if outcome.stale and outcome.working:
            self.headline.show_state(outcome)
            self.tabs.guard_figures(outcome)
            if not self._grace.isActive():
                self._grace.start()
        else:
            self._grace.stop()
            self._show()

    def _show(self) -> None:
        for part in (self.headline, self.notices, self.sidebar, self.tabs):
            part.show_outcome(self._outcome)

    def _accept_suggestion(self) -> None:
        if self._outcome.reduction is not None and not self._outcome.stale:
            suggestion = self._outcome.reduction.surface.convention.suggestion
            self.edited.emit(dict(suggestion), "applying the marker's convention")
