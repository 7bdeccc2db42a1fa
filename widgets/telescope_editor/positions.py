"""The editor's control for a table of screw positions."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QGridLayout, QPushButton, QWidget

from reduction.errors import InputError
from reduction.telescopes.positions import read_screw_positions
from widgets.forms import MessageLabel
from widgets.labels import Text
from widgets.messages import tell

_HINT = "A text file or workbook with a row for every screw, and columns x_m and y_m as seen from the front."


class ScrewPositions(QWidget):
    """Loads or clears the table. The positions become part of the telescope, so the file is not needed again."""

    changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.positions: tuple[tuple[float, float], ...] = ()
        self.status, self.message = Text(quiet=True, wrap=True), MessageLabel()
        self.load_button, self.clear_button = QPushButton("Load a table…"), QPushButton("Clear the table")
        self.load_button.clicked.connect(self._load)
        self.clear_button.clicked.connect(lambda: self.set_positions(()))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.status, 0, 0, 1, 2)
        grid.addWidget(self.load_button, 1, 0)
        grid.addWidget(self.clear_button, 1, 1)
        grid.addWidget(self.message, 2, 0, 1, 2)

    def set_positions(self, positions: tuple[tuple[float, float], ...]) -> None:
        self.positions = positions
        self.status.show_text(f"{len(positions):,} screws from a table replace those above." if positions else _HINT)
        self.clear_button.setEnabled(bool(positions))
        self.changed.emit()

    def _load(self) -> None:
        kinds = "Tables (*.csv *.txt *.tsv *.dat *.xlsx);;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self, "Load screw positions", "", kinds)
        if not name:
            return
        try:
            self.set_positions(read_screw_positions(Path(name)))
        except InputError as error:
            tell(self, "The table was not loaded", str(error))
