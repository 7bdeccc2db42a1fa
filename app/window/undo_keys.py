"""Ctrl+Z undoes the last edit of the project, even while the cursor is in a field."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QWidget

from app.window.document import Document

_KEYS = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)


class UndoKeys(QObject):
    """Qt gives these keys to any text field. Here a field keeps them only while it holds text not yet entered."""

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window = window
        document.changed.connect(self._mark_entered)
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._watch)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        line = _line_of(watched)
        return line is not None and not line.isModified() and any(map(event.matches, _KEYS))

    def _watch(self, before: QWidget | None, now: QWidget | None) -> None:
        if now is not None and now.window() is self._window and _line_of(now):
            now.installEventFilter(self)

    def _mark_entered(self) -> None:
        if line := _line_of(self._window.focusWidget()):
            line.setModified(False)


def _line_of(widget: QObject | None) -> QLineEdit | None:
    if isinstance(widget, QComboBox):
        return widget.lineEdit()
    return widget if isinstance(widget, QLineEdit) else None
