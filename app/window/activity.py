"""The progress bar, and the button that cancels."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QToolButton, QWidget

from app.window.worker import Worker
from widgets.labels import Text

_QUIET_MS = 250
"""Work that ends sooner than this is never shown."""


class Activity(QWidget):
    """Follows the first of its workers that is busy."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        super().__init__()
        self._workers = workers
        self._reports: dict[Worker, tuple[str, float]] = {}
        self.step = Text(quiet=True)
        self.step.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(160, 10)
        self.cancel_button = QToolButton(autoRaise=True)
        self.cancel_button.setText("Cancel")
        self.cancel_button.setToolTip("Stop this work (Esc)")
        self.cancel_button.clicked.connect(self.cancel)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.step, self.bar, self.cancel_button):
            row.addWidget(widget)
        self._quiet = QTimer(self, singleShot=True, interval=_QUIET_MS)
        self._quiet.timeout.connect(self._appear)
        for worker in workers:
            worker.busy_changed.connect(partial(self._on_busy, worker))
            worker.progressed.connect(partial(self._on_progress, worker))
        self.setFixedHeight(self.fontMetrics().height() + 4)
        self.hide()

    def cancel(self) -> None:
        if worker := self._busy():
            worker.cancel()

    def _busy(self) -> Worker | None:
        return next((worker for worker in self._workers if worker.busy), None)

    def _on_busy(self, worker: Worker, busy: bool) -> None:
        self._reports.pop(worker, None)
        if self._busy() is None:
            self._quiet.stop()
            self.hide()
        elif not self._quiet.isActive():
            self._quiet.start()

    def _on_progress(self, worker: Worker, step: str, fraction: float) -> None:
        self._reports[worker] = (step, fraction)
        if not self.isHidden():
            self._appear()

    def _appear(self) -> None:
        if worker := self._busy():
            step, fraction = self._reports.get(worker, ("Working", 0.0))
            self.step.setText(f"{step}…")
            self.bar.setMaximum(100 if fraction > 0 else 0)
            self.bar.setValue(round(100 * fraction))
            self.show()
