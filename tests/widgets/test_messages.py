from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from tests.windows import boxes
from widgets.messages import sentence, tell


def test_a_message_is_never_markup(qtbot):
    parent = QWidget()
    qtbot.addWidget(parent)
    tell(parent, "<b>run</b>.csv was not opened", "<img src='x'> is not a column")
    labels = [label for label in boxes(parent)[0].findChildren(QLabel) if "<" in label.text()]
    assert [label.textFormat() for label in labels] == [Qt.TextFormat.PlainText] * 2


def test_a_sentence_keeps_the_spelling_of_keys_and_names():
    assert sentence("there is no panel") == "There is no panel."
    assert sentence("run.csv is empty") == "run.csv is empty."
    assert sentence("phase_sign: did you mean 1?") == "phase_sign: did you mean 1?"
