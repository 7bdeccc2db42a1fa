"""Message boxes. Their text is never read as markup."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QMessageBox, QWidget


def sentence(message: str) -> str:
    """An error message as a sentence. One that starts with a key or a file's name keeps its first letter."""
    first_word = message.partition(" ")[0]
    text = message[:1].upper() + message[1:] if first_word.isalpha() else message
    return text if text.endswith((".", "?", "!")) else text + "."


def _box(parent: QWidget, icon: QMessageBox.Icon, heading: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, "Holodish", heading, QMessageBox.StandardButton.NoButton, parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setInformativeText(text)
    box.setTextFormat(Qt.TextFormat.PlainText)
    for label in box.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
        if label.text() == heading:
            font = label.font()
            font.setBold(True)
            label.setFont(font)
            label.setMinimumWidth(48 * label.fontMetrics().averageCharWidth())
    return box


def tell(parent: QWidget, heading: str, message: str, details: str = "") -> None:
    """Report a failure, and return at once."""
    box = _box(parent, QMessageBox.Icon.Warning, heading, sentence(message))
    box.setStandardButtons(QMessageBox.StandardButton.Ok)
    box.setDetailedText(details)
    box.open()


def ask(
    parent: QWidget,
    question: str,
    text: str,
    answers: Mapping[str, Callable[[], object]],
    way_out: str = "Cancel",
    *,
    wary: bool = False,
) -> None:
    """Offer a button for each answer, the first being the default, and call the one that is chosen.

    If `wary`, the default is the way out.
    """
    box = _box(parent, QMessageBox.Icon.Question, question, text)
    for place, (label, answer) in enumerate(answers.items()):
        role = QMessageBox.ButtonRole.DestructiveRole if place else QMessageBox.ButtonRole.AcceptRole
        button = box.addButton(label, role)
        button.clicked.connect(lambda _=False, answer=answer: answer())
        if not place:
            box.setDefaultButton(button)
    box.setEscapeButton(refusal := box.addButton(way_out, QMessageBox.ButtonRole.RejectRole))
    if wary:
        box.setDefaultButton(refusal)
    box.open()
