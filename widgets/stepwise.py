"""Building widgets a piece at a time. It cannot be left to a worker, and all at once it would hold the window up."""

from collections.abc import Iterator

from PySide6.QtCore import QObject, QTimer, Signal

Steps = Iterator[None]
"""A generator that yields wherever the window may draw and answer the user."""


class Stepwise(QObject):
    """Once started, takes one step at each turn of the event loop."""

    finished = Signal()

    def __init__(self, steps: Steps, parent: QObject) -> None:
        super().__init__(parent)
        self.done = False
        self._steps = steps
        self._timer = QTimer(self, singleShot=True, interval=2)
        self._timer.timeout.connect(self._step)

    def start(self) -> None:
        if not (self.done or self._timer.isActive()):
            self._timer.start()

    def finish(self) -> None:
        """Take the remaining steps now."""
        while not self.done:
            self._step()

    def _step(self) -> None:
        try:
            next(self._steps)
        except StopIteration:
            self._timer.stop()
            self.done = True
            self.finished.emit()
        else:
            self._timer.start()
